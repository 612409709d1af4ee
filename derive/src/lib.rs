//! The derive macro of `tonic-issues`, which documents it.

mod attributes;
mod expand;

#[proc_macro_derive(IntoEnvelope, attributes(issue))]
pub fn into_envelope(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let input = syn::parse_macro_input!(input);
    expand::conversions(&input).unwrap_or_else(syn::Error::into_compile_error).into()
}
