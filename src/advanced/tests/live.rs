//! Starting, stopping, and changes to a running project.

use super::link_matrix::link;
use super::*;

const AVERAGE: &str = "[[average]]\nname = 'Avg'\nsource = 'P.D.In'\nrun = 'P.D.Run'\n";

#[tokio::test(start_paused = true)]
async fn nothing_is_watched_or_written_before_the_start_or_after_the_stop() {
    let mut rig = Rig::start("In=1 Out", "").await;
    rig.engine = Engine::new(rig.hub.clone());
    rig.apply(&link("")).await;
    wait(5_000).await;
    assert_eq!(rig.shows("L").await, "P.D.In != P.D.Out");
    assert_eq!(rig.device.demand(), "");

    rig.device.hold_writes();
    tokio::spawn(rig.engine.serve());
    settle().await;
    let unstarted = Engine::new(rig.hub.clone());
    std::mem::replace(&mut rig.engine, unstarted).stop().await;
    settle().await;
    rig.device.release_writes();
    rig.assert_writes("");
    assert_eq!(rig.device.demand(), "");
    assert_eq!(rig.shows("L").await, "BadOutOfService");
}

#[tokio::test(start_paused = true)]
async fn what_has_not_changed_keeps_its_state_and_its_handle() {
    let mut rig = Rig::start("In=2 Out Run=1", &(link("") + AVERAGE)).await;
    rig.set("In", 4).await;
    rig.assert_writes("Out=2 Out=4");
    let handle = tag_at(&rig.hub, "_AdvancedTags.L");
    let added = "derived = [{ name = 'New', expression = 'TAG(P.D.In)' }]";
    rig.apply(&format!(
        "{added}\n{AVERAGE}description = 'Moved'\n{}",
        link("")
    ))
    .await;
    wait(5_000).await;
    rig.assert_writes("");
    assert!(!handle.is_retired());
    assert_eq!([rig.shows("Avg").await, rig.shows("New").await], ["3", "4"]);
    rig.set("In", 9).await;
    assert_eq!(rig.shows("Avg").await, "5");
}

#[tokio::test(start_paused = true)]
async fn a_changed_tag_starts_again_and_its_users_follow() {
    let config = |keys| {
        format!(
            "derived = [{{ name = 'D', {keys} }}]\nlink = [{{ name = 'L', input = '_AdvancedTags.D', output = 'P.D.Out' }}]"
        )
    };
    let mut rig = Rig::start("Out", &config("expression = '1'")).await;
    for keys in ["expression = '2'", "expression = '3', type = 'Byte'"] {
        wait(1_000).await;
        rig.apply(&config(keys)).await;
    }
    rig.assert_writes("Out=1 Out=2 Out=3");
    assert_eq!(rig.sample("D").await.value, Some(Value::U8(3)));
    assert_eq!(
        tag_at(&rig.hub, "_AdvancedTags.D").info().tag_type,
        Some(DataType::Byte.into())
    );
}

#[tokio::test(start_paused = true)]
async fn disabling_a_group_stops_everything_below_it() {
    let config = |enabled| {
        format!(
            "group = [{{ name = 'G', enabled = {enabled} }}, {{ name = 'G.H', enabled = true }}]
            derived = [{{ name = 'G.H.I.D', expression = 'TAG(P.D.A)' }}]
            complex = [{{ name = 'G.X', elements = [{{ tag = 'P.D.B' }}] }}]"
        )
    };
    let mut rig = Rig::start("A=1 B", &config(true)).await;
    rig.apply(&config(false)).await;
    wait(2_000).await;
    assert_eq!(rig.shows("G.H.I.D").await, "BadOutOfService");
    assert_eq!(rig.shows("G.X").await, "<ComplexUpdate></ComplexUpdate>");
    assert_eq!(rig.device.demand(), "");
    rig.apply(&config(true)).await;
    assert_eq!(rig.shows("G.H.I.D").await, "1");
}

#[tokio::test(start_paused = true)]
async fn a_disabled_links_waiting_write_is_withdrawn_and_its_neighbours_is_not() {
    let neighbour = "[[link]]\nname = 'M'\ninput = 'P.D.In'\noutput = 'P.D.Other'\n";
    let mut rig = Rig::start("In Out Other", &(link("") + neighbour)).await;
    rig.device.take_writes();
    rig.device.hold_writes();
    rig.set("In", 5).await;
    rig.apply(&(link("enabled = false") + neighbour)).await;
    rig.device.release_writes();
    wait(5_000).await;
    rig.assert_writes("Other=5");
    rig.assert_logged(&[]);
}

#[tokio::test(start_paused = true)]
async fn a_reference_recovers_by_itself_and_each_error_is_logged_once() {
    let config = "derived = [{ name = 'D', expression = 'TAG(Q.D.A)' }]";
    let mut rig = Rig::start("", config).await;
    assert_eq!(rig.errors.len(), 1);
    assert_eq!(rig.apply(&format!("\n{config}")).await, [""; 0]);
    Device::mount(&rig.hub, "Q", "A=7");
    wait(1_000).await;
    assert_eq!(rig.shows("D").await, "7");
    rig.hub.unmount("Q");
    wait(1_000).await;
    assert_eq!(rig.shows("D").await, "BadConfigurationError");
    rig.assert_logged(&[
        "D: its references are valid again",
        "advanced-tags.toml:2: _AdvancedTags.D: \"Q.D.A\"",
    ]);
}

#[tokio::test(start_paused = true)]
async fn a_restarted_device_neither_repeats_a_write_nor_resets_a_count() {
    let config = link("") + "[[cumulative]]\nname = 'C'\nsource = 'P.D.In'";
    let mut rig = Rig::start("In=40 Out", &config).await;
    rig.device = Device::mount(&rig.hub, "P", "In=40 Out");
    wait(1_000).await;
    rig.set("In", 42).await;
    rig.assert_writes("Out=42");
    assert_eq!(rig.shows("C").await, "2");
}

#[tokio::test(start_paused = true)]
async fn an_outgoing_link_is_not_bound_to_incoming_tags_however_long_the_change_takes() {
    let mut rig = Rig::start("In=1 Out", &link("")).await;
    let change = rig.engine.expect_change().await;
    rig.device = Device::mount(&rig.hub, "P", "In=2 Out Renamed");
    wait(20_000).await;
    rig.apply(&link("").replace("P.D.Out", "P.D.Renamed")).await;
    drop(change);
    wait(20_000).await;
    rig.assert_writes("Renamed=2");
    rig.assert_logged(&[]);
}
