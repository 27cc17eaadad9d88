//! The web console: static files, embedded in the binary. All its data comes from the REST routes.

use axum::Router;
use axum::http::header::{
    CONTENT_SECURITY_POLICY, CONTENT_TYPE, REFERRER_POLICY, X_CONTENT_TYPE_OPTIONS,
};
use axum::routing::get;

/// Only our own files run, nothing is loaded from elsewhere, no other page may frame ours, and the
/// browser refuses every way of turning text into markup.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'; trusted-types 'none'";

macro_rules! embed {
    ($($name:literal,)*) => {
        &[$(($name, include_str!(concat!("web/", $name))),)*]
    };
}

const FILES: &[(&str, &str)] = embed![
    "api/config.js",
    "api/forms.js",
    "api/http.js",
    "api/status.js",
    "api/values.js",
    "css/base.css",
    "css/controls.css",
    "css/profiles.css",
    "css/shell.css",
    "css/tags.css",
    "edit/actions.js",
    "edit/csv.js",
    "edit/fields.js",
    "edit/form.js",
    "edit/inputs.js",
    "edit/profile.js",
    "edit/removal.js",
    "edit/routes.js",
    "edit/warnings.js",
    "icon.svg",
    "index.html",
    "main.js",
    "pages/certificates.js",
    "pages/details.js",
    "pages/events.js",
    "pages/overview.js",
    "pages/profile-editor.js",
    "pages/profiles.js",
    "pages/rates.js",
    "pages/sign-in.js",
    "pages/tags.js",
    "pages/trace-line.js",
    "pages/trace.js",
    "pages/write.js",
    "tree/columns.js",
    "tree/node-type.js",
    "tree/outline.js",
    "tree/picker.js",
    "tree/tree.js",
    "ui/controls.js",
    "ui/dialog.js",
    "ui/dom.js",
    "ui/editor.js",
    "ui/format.js",
    "ui/highlight.js",
    "ui/icons.js",
    "ui/table.js",
    "ui/trend.js",
];

/// They need no login: the sign-in form is among them.
pub(crate) fn routes<S: Clone + Send + Sync + 'static>() -> Router<S> {
    FILES.iter().fold(Router::new(), |router, &(name, text)| {
        let headers = [
            (CONTENT_TYPE, media_type(name)),
            (CONTENT_SECURITY_POLICY, POLICY),
            (X_CONTENT_TYPE_OPTIONS, "nosniff"),
            (REFERRER_POLICY, "same-origin"),
        ];
        let path = match name {
            "index.html" => "/".to_owned(),
            _ => format!("/console/{name}"),
        };
        router.route(&path, get((headers, text)))
    })
}

fn media_type(name: &str) -> &'static str {
    match name.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/javascript; charset=utf-8",
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;
    use std::path::Path;

    use super::FILES;
    use crate::disk::files_under;

    #[test]
    fn every_file_but_the_type_declarations_is_embedded() {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/console/web");
        let mut on_disk = BTreeSet::from_iter(files_under(&folder).files);
        on_disk.retain(|path| path.extension().is_some_and(|extension| extension != "ts"));
        let embedded = FILES.iter().map(|(name, _)| folder.join(name)).collect();
        assert_eq!(on_disk, embedded);
    }
}
