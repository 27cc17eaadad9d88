//! The web console: static files, embedded in the binary. All its data comes from the REST routes.

use axum::Router;
use axum::http::header::{
    CONTENT_SECURITY_POLICY, CONTENT_TYPE, REFERRER_POLICY, X_CONTENT_TYPE_OPTIONS,
};
use axum::routing::get;
use include_dir::{Dir, DirEntry, include_dir};

/// Only our own files run, nothing is loaded from elsewhere, no other page may frame ours, and the
/// browser refuses every way of turning text into markup.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'; trusted-types 'none'";

/// Cargo sees a change to any of these files. It does not see a new one by itself, but the file
/// that imports a new one changes too.
static WEB: Dir = include_dir!("$CARGO_MANIFEST_DIR/src/console/web");

/// They need no login: the sign-in form is among them.
pub(crate) fn routes<S: Clone + Send + Sync + 'static>() -> Router<S> {
    WEB.entries().iter().fold(Router::new(), add_routes)
}

fn add_routes<S: Clone + Send + Sync + 'static>(
    router: Router<S>,
    entry: &'static DirEntry,
) -> Router<S> {
    let name = entry.path().to_string_lossy();
    let (Some(file), Some(media_type)) = (entry.as_file(), media_type(&name)) else {
        return entry.children().iter().fold(router, add_routes);
    };
    let headers = [
        (CONTENT_TYPE, media_type),
        (CONTENT_SECURITY_POLICY, POLICY),
        (X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (REFERRER_POLICY, "same-origin"),
    ];
    let path = match &*name {
        "index.html" => "/".to_owned(),
        _ => format!("/console/{name}"),
    };
    router.route(&path, get((headers, file.contents())))
}

/// `None` for a file that is not served, such as the type declarations.
fn media_type(name: &str) -> Option<&'static str> {
    match name.rsplit('.').next()? {
        "html" => Some("text/html; charset=utf-8"),
        "css" => Some("text/css; charset=utf-8"),
        "svg" => Some("image/svg+xml"),
        "js" => Some("text/javascript; charset=utf-8"),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::{WEB, media_type};
    use crate::disk::files_under;

    #[test]
    fn every_file_but_the_type_declarations_is_served() {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/console/web");
        for path in files_under(&folder).files {
            let name = path.strip_prefix(&folder).unwrap().to_str().unwrap();
            let is_served = WEB.contains(name) && media_type(name).is_some();
            assert_eq!(is_served, !name.ends_with(".d.ts"), "{name}");
        }
    }
}
