use super::*;

/// The text of each element called `name`, in order.
fn texts(xml: &str, name: &str) -> Vec<String> {
    let end = format!("</{name}>");
    let text_before = |(at, _)| xml[..at].rsplit('>').next().unwrap().to_owned();
    xml.match_indices(&end).map(text_before).collect()
}

#[tokio::test(start_paused = true)]
async fn an_item_holds_name_type_value_quality_and_time() {
    let rig = Rig::start(
        "A=512",
        "complex = [{ name = 'X', elements = [{ tag = 'p.d.a' }] }]",
    )
    .await;
    assert_eq!(rig.shows("X").await, "BadWaitingForInitialData");
    let before = crate::tag::Timestamp::now().ticks();
    rig.set("A", 512).await;
    wait(1_000).await;
    let xml = rig.shows("X").await;
    let time: i64 = texts(&xml, "TimeStamp")[0].parse().unwrap();
    assert!(time >= before);
    let fields = r#"<Name>P.D.A</Name><Value DataType="18">512</Value><Quality>192</Quality>"#;
    assert_eq!(
        xml,
        format!(
            "<ComplexUpdate><Item>{fields}<TimeStamp>{time}</TimeStamp></Item></ComplexUpdate>"
        )
    );
}

#[tokio::test(start_paused = true)]
async fn items_gather_in_order_and_each_update_starts_empty() {
    let config = "complex = [{ name = 'X', elements = [{ tag = 'P.D.A', rate_ms = 400 }, { tag = 'P.D.B', rate_ms = 500 }] }]";
    let rig = Rig::start("A=1 B=2?", config).await;
    wait(1_000).await;
    assert_eq!(texts(&rig.shows("X").await, "Value"), ["1", "2", "1", "2"]);
    rig.set("A", "bad").await;
    wait(1_000).await;
    let xml = rig.shows("X").await;
    assert_eq!(texts(&xml, "Value"), ["", "2", "", "", "2"]);
    assert_eq!(texts(&xml, "Quality"), ["8", "64", "8", "8", "64"]);
}

#[tokio::test(start_paused = true)]
async fn an_update_includes_an_element_that_shares_its_trigger() {
    let config = "[[complex]]\nname = 'X'\ntrigger = 'P.D.Go'\ncomplete = 'P.D.Sent'
        elements = [{ tag = 'P.D.A', trigger = 'P.D.Go', complete = 'P.D.Taken' }]";
    let rig = Rig::start("A=1 Go Taken:Boolean Sent:Short", config).await;
    rig.device.store("A", "2");
    rig.set("Go", 1).await;
    assert_eq!(texts(&rig.shows("X").await, "Value"), ["2"]);
    rig.assert_writes("Taken=true Sent=-1");
}

#[tokio::test(start_paused = true)]
async fn past_ten_thousand_items_the_oldest_are_dropped() {
    let config = "complex = [{ name = 'X', trigger = 'P.D.Go', elements = [{ tag = 'P.D.A', rate_ms = 10 }] }]";
    let rig = Rig::start("A=1 Go", config).await;
    wait(100).await;
    rig.set("A", 2).await;
    wait(99_990).await;
    rig.set("Go", 1).await;
    let values = texts(&rig.shows("X").await, "Value");
    assert_eq!((values.len(), &*values[0], &*values[1]), (10_000, "1", "2"));
    rig.assert_logged(&["X: has gathered 10000 items, and drops the oldest"]);
}

#[tokio::test(start_paused = true)]
async fn text_stays_text() {
    let rig = Rig::start(
        "<S>:String",
        "complex = [{ name = 'X', elements = [{ tag = 'P.D.<S>' }] }]",
    )
    .await;
    rig.set("<S>", "]]>&\0\r\u{FFFF}水").await;
    wait(1_000).await;
    let xml = rig.shows("X").await;
    assert_eq!(texts(&xml, "Name"), ["P.D.&lt;S&gt;"]);
    assert_eq!(texts(&xml, "Value"), ["]]&gt;&amp;\u{FFFD}&#13;\u{FFFD}水"]);
}

#[tokio::test(start_paused = true)]
async fn long_strings_are_dropped_before_an_update_grows_huge() {
    let config = "complex = [{ name = 'X', trigger = 'P.D.Go', elements = [{ tag = 'P.D.S', rate_ms = 100 }] }]";
    let rig = Rig::start("S:String Go", config).await;
    rig.set("S", "x".repeat(1 << 20)).await;
    wait(1_000).await;
    rig.set("Go", 1).await;
    assert_eq!(texts(&rig.shows("X").await, "Name").len(), 4);
}
