//! The attribute `#[hedgelog::main]`.
//!
//! Applications depend on the `hedgelog` crate, whose feature `macros` re-exports it.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{AttrStyle, Attribute, Error, ItemFn, ReturnType};

/// The function returns `()` or `Result<(), E>`, where `E` converts into `Box<dyn Error>`, or is
/// that with `Send + Sync`. An `async` one also needs its runtime's attribute, above or below this
/// one.
#[proc_macro_attribute]
pub fn main(
    arguments: proc_macro::TokenStream,
    item: proc_macro::TokenStream,
) -> proc_macro::TokenStream {
    let item = TokenStream::from(item);
    // The item stays beside an error, so that an editor still understands it.
    let beside_item =
        |error: Error| [error.into_compile_error(), item.clone()].into_iter().collect();
    expand(arguments.into(), item.clone()).unwrap_or_else(beside_item).into()
}

/// Moves the function, with its other attributes, into one that runs it. A runtime's attribute
/// then expands on the inner one, so logging starts before the runtime and ends after it.
fn expand(arguments: TokenStream, item: TokenStream) -> syn::Result<TokenStream> {
    if !arguments.is_empty() {
        return Err(Error::new_spanned(arguments, "`#[hedgelog::main]` takes no arguments"));
    }
    let mut inner: ItemFn = syn::parse2(item)
        .map_err(|error| Error::new(error.span(), "`#[hedgelog::main]` goes on a function"))?;
    check(&inner)?;

    let is_doc =
        |it: &mut Attribute| matches!(it.style, AttrStyle::Outer) && it.path().is_ident("doc");
    let docs: Vec<Attribute> = inner.attrs.extract_if(.., is_doc).collect();
    let visibility = std::mem::replace(&mut inner.vis, syn::Visibility::Inherited);
    let name = &inner.sig.ident;
    // The compiler then blames the return type, if that is not one that can be run.
    let span = match &inner.sig.output {
        ReturnType::Type(_, returned) => returned.span(),
        ReturnType::Default => name.span(),
    };
    let mut argument = name.clone();
    argument.set_span(name.span().located_at(span));
    let run = quote_spanned!(span=> ::hedgelog::__private::Main::new(#argument).run());
    Ok(quote! {
        #(#docs)*
        #visibility fn #name() -> ::std::process::ExitCode {
            #inner
            #run
        }
    })
}

fn check(function: &ItemFn) -> syn::Result<()> {
    let signature = &function.sig;
    if !signature.inputs.is_empty() {
        let problem = "a function under `#[hedgelog::main]` takes no parameters";
        return Err(Error::new_spanned(&signature.inputs, problem));
    }
    if !signature.generics.params.is_empty() {
        let problem = "a function under `#[hedgelog::main]` cannot be generic";
        return Err(Error::new_spanned(&signature.generics, problem));
    }
    let built_in = ["doc", "allow", "expect", "warn", "deny", "forbid", "cfg", "inline"];
    let is_built_in = |it: &Attribute| built_in.iter().any(|name| it.path().is_ident(name));
    if signature.asyncness.is_some() && function.attrs.iter().all(is_built_in) {
        let problem = "`#[hedgelog::main]` starts no runtime: add one, such as `#[tokio::main]`";
        return Err(Error::new_spanned(signature.asyncness, problem));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn misuse_is_named() {
        for (arguments, item, problem) in [
            (quote!(level = "debug"), quote! { fn main() {} }, "takes no arguments"),
            (quote!(), quote! { struct Main; }, "goes on a function"),
            (quote!(), quote! { fn main(port: u16) {} }, "takes no parameters"),
            (quote!(), quote! { fn main<T>() {} }, "cannot be generic"),
            (quote!(), quote! { #[doc = "Serves."] async fn main() {} }, "starts no runtime"),
        ] {
            let error = expand(arguments, item).unwrap_err().to_string();
            assert!(error.contains(problem), "{error}");
        }
    }
}
