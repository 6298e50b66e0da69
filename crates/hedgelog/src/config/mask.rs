//! The table `[mask]`.

use hedgelog_mask::{Builder, Masker, Placeholder};

use super::document::{Node, Result};

pub(super) fn read(node: &Node) -> Result<Masker> {
    node.read(|table| {
        let is_enabled = table.optional("enabled", Node::flag)?.unwrap_or(true);
        let placeholders = [table.get("placeholder"), table.get("show_last")];
        if let [Some(_), Some(last)] = placeholders {
            return Err(last.fault("this cannot be combined with `placeholder`"));
        }
        let builder = table
            .fill(Masker::builder())
            .key("env", Node::flag, Builder::env)
            .key("strict", Node::flag, Builder::strict)
            .key("file_variables", Node::flag, Builder::file_variables)
            .items("secret_names", Node::text, |builder, name| builder.secret_name(&name))
            .items("exempt_names", Node::text, |builder, name| builder.exempt_name(&name))
            .entries("secrets", Node::expanded, Builder::secret)
            .key("emails", Node::flag, Builder::emails)
            .key("card_numbers", Node::flag, Builder::card_numbers)
            .key("policy", Node::parsed, Builder::policy)
            .key("placeholder", placeholder, Builder::placeholder)
            .key(
                "show_last",
                |count| count.count().map(Placeholder::show_last),
                Builder::placeholder,
            )
            .entries("patterns", pattern, |builder, name, regex| builder.pattern(name, &regex))
            .items("env_files", |node| file(node, Builder::env_file), Builder::env_file)
            .items(
                "optional_env_files",
                |node| file(node, Builder::optional_env_file),
                Builder::optional_env_file,
            )
            .items("secret_paths", |node| file(node, Builder::secret_path), Builder::secret_path)
            .done()?;
        if is_enabled {
            builder.build().map_err(|error| node.refused(error).local())
        } else {
            Ok(Masker::disabled())
        }
    })
}

/// Tries one setting by itself, so that its fault is reported at its own line.
fn alone(node: &Node, set: impl FnOnce(Builder) -> Builder) -> Result<()> {
    set(Masker::builder().env(false)).build().map(drop).map_err(|error| node.refused(error))
}

fn placeholder(node: &Node) -> Result<Placeholder> {
    let text = node.text()?;
    alone(node, |builder| builder.placeholder(Placeholder::fixed(&text)))?;
    Ok(Placeholder::fixed(text))
}

fn pattern(node: &Node) -> Result<String> {
    let regex = node.text()?;
    alone(node, |builder| builder.pattern("pattern", &regex)).map(|()| regex)
}

fn file(node: &Node, learn: fn(Builder, String) -> Builder) -> Result<String> {
    let path = node.expanded()?;
    alone(node, |builder| learn(builder, path.clone())).map_err(|fault| fault.local())?;
    Ok(path)
}
