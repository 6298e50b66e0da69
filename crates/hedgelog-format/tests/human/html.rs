use hedgelog_format::{Html, Pretty, Template};
use tracing::info;

use crate::support::*;

#[test]
fn each_record_is_one_line_of_ascii() {
    let shown =
        render(Html::with_format(Pretty::new().utc(true).multiline(true)), terminal(20), gallery);
    assert!(shown.is_ascii() && shown.lines().count() == 7);
    insta::assert_snapshot!(shown);
}

#[test]
fn logged_text_never_becomes_markup() {
    const MARKUP: &str = r#"</div><script>alert('x&"')</script>"#;
    let shown = plain(Html::new(), || {
        info!(log.scope = MARKUP, log.kind = MARKUP, log.tags = MARKUP, "<b>" = MARKUP, "{MARKUP}");
    });
    assert_eq!(shown.matches("&lt;/div&gt;&lt;script&gt;alert(&#39;x&amp;&quot;&#39;)").count(), 5);
    let is_ours = |tag: &str| ["span style=", "/span>"].iter().any(|ours| tag.starts_with(ours));
    assert_eq!(shown.split('<').skip(1).filter(|tag| !is_ours(tag)).count(), 2, "{shown}");
}

#[test]
fn styles_become_css() {
    let template = Template::new("{message|bold italic underline #ff8800 on 21}").unwrap();
    let shown = plain(Html::with_format(template), || info!("up"));
    let css = "color:#ff8800;background:#0000ff;font-weight:bold;font-style:italic;text-decoration:underline;";
    assert!(shown.ends_with(&format!("<span style=\"{css}\">up</span></div>")), "{shown}");
}
