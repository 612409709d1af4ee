//! Writes the conversions to `Envelope` and to `tonic::Status`.

use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::{
    Attribute, Data, DeriveInput, Error, Expr, Fields, Ident, LitStr, Result, spanned::Spanned,
};

use crate::attributes::{self, Conversion, Issue};

pub fn conversions(input: &DeriveInput) -> Result<TokenStream> {
    let name = &input.ident;
    let (responses, attrs): (Vec<_>, Vec<_>) =
        input.attrs.iter().cloned().partition(attributes::is_into_response);
    let arms = match &input.data {
        Data::Enum(data) => {
            let has_default = attributes::has_any(&attrs);
            if has_default {
                // A mistake in the default is reported even if no variant takes it.
                attributes::conversion(name, &attrs)?;
            }
            let mut arms = TokenStream::new();
            for variant in &data.variants {
                let takes_default = has_default && !attributes::has_any(&variant.attrs);
                let attrs = if takes_default { &attrs } else { &variant.attrs };
                let ident = &variant.ident;
                arms.extend(arm(quote!(#name::#ident), ident, attrs, &variant.fields)?);
            }
            arms
        }
        Data::Struct(data) => arm(quote!(#name), name, &attrs, &data.fields)?,
        Data::Union(_) => {
            return Err(Error::new_spanned(name, "derive IntoEnvelope on an enum or a struct"));
        }
    };
    let (parameters, arguments, bounds) = input.generics.split_for_impl();
    // It is asked for, since the type may have an `IntoResponse` of its own.
    let axum = quote!(::tonic_issues::__derive::turn_on_the_feature_axum::response);
    let response = responses.first().map(|_| {
        quote! {
            #[automatically_derived]
            impl #parameters #axum::IntoResponse for #name #arguments #bounds {
                fn into_response(self) -> #axum::Response {
                    #axum::IntoResponse::into_response(::tonic_issues::Envelope::from(self))
                }
            }
        }
    });
    Ok(quote! {
        #response

        #[automatically_derived]
        impl #parameters ::tonic_issues::__derive::Adapt for #name #arguments #bounds {}

        #[automatically_derived]
        impl #parameters ::core::convert::From<#name #arguments> for ::tonic_issues::Envelope #bounds {
            #[allow(unused_variables, deprecated, clippy::used_underscore_binding, clippy::useless_conversion)]
            fn from(__error: #name #arguments) -> Self {
                match __error { #arms }
            }
        }

        #[automatically_derived]
        impl #parameters ::core::convert::From<#name #arguments> for ::tonic_issues::__derive::Status #bounds {
            fn from(error: #name #arguments) -> Self {
                ::tonic_issues::Envelope::from(error).into()
            }
        }
    })
}

fn arm(
    path: TokenStream,
    variant: &Ident,
    attrs: &[Attribute],
    fields: &Fields,
) -> Result<TokenStream> {
    // A tuple's fields are `_0`, `_1` and so on.
    let names = fields
        .iter()
        .enumerate()
        .map(|(at, it)| it.ident.clone().unwrap_or_else(|| format_ident!("_{at}")));
    let names: Vec<_> = names.collect();
    let keys = fields.iter().map(attributes::meta_key).collect::<Result<Vec<_>>>()?;
    let members = fields.members();

    match attributes::conversion(variant, attrs)? {
        Conversion::Issue(issue) => {
            let issue = new_issue(&issue, &names);
            let shown = keys.iter().zip(&names).zip(fields).filter_map(|((key, name), field)| {
                key.as_ref().map(|key| quote_spanned!(field.ty.span()=> .meta(#key, #name)))
            });
            Ok(quote!(#path { #(#members: ref #names),* } => Self::from(#issue #(#shown)*),))
        }
        _ if keys.iter().any(Option::is_some) => Err(Error::new_spanned(
            variant,
            "only a variant with a code shows fields: remove #[issue(meta)], or give it a code",
        )),
        Conversion::Internal => Ok(quote!(#path { .. } => Self::internal(__error),)),
        Conversion::Transparent if fields.len() == 1 => {
            Ok(quote!(#path { #(#members: inner)* } => Self::from(inner),))
        }
        Conversion::Transparent => Err(Error::new_spanned(
            variant,
            "`transparent` needs exactly one field: give this variant a code instead",
        )),
    }
}

fn new_issue(issue: &Issue, fields: &[Ident]) -> TokenStream {
    // Fields are borrowed, and a path or a delay wants its own value.
    let owned = |value: &Expr| match value {
        Expr::Path(path) if fields.iter().any(|field| path.path.is_ident(field)) => {
            quote!(::core::clone::Clone::clone(#value))
        }
        _ => value.to_token_stream(),
    };
    let code = &issue.code;
    let at = issue.at.iter().map(|at| match at {
        Expr::Array(steps) => {
            let steps = steps.elems.iter().map(owned);
            quote!(::tonic_issues::path![#(#steps),*])
        }
        one => owned(one),
    });
    let grpc = issue.grpc.iter().map(owned);
    let detail = issue.detail.iter().map(with_named_positions);
    let retry_after = issue.retry_after.iter().map(owned);
    let meta = issue.meta.iter().map(|(key, value)| quote!(.meta(#key, #value)));
    let start = quote_spanned!(code.span()=> ::tonic_issues::NewIssue::from(#code));
    quote!(#start #(.grpc(#grpc))* #(.at(#at))* #(.detail(::std::format!(#detail)))* #(.retry_after(#retry_after))* #(#meta)*)
}

/// `{0}` becomes `{_0}`, which `format!` finds among the fields.
fn with_named_positions(detail: &LitStr) -> LitStr {
    let (mut text, mut braces) = (String::new(), 0);
    for c in detail.value().chars() {
        // Two braces are one that is printed.
        if c.is_ascii_digit() && braces % 2 == 1 {
            text.push('_');
        }
        braces = if c == '{' { braces + 1 } else { 0 };
        text.push(c);
    }
    LitStr::new(&text, detail.span())
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_misuse_says_what_to_write() {
        for (source, advice) in [
            ("enum E { A }", "`A` has no code: write #[issue(code = http::CONFLICT)]"),
            ("enum E { #[issue(at = \"a\")] A }", "`A` has no code"),
            ("enum E { #[issue(code)] A }", "write code = http::CONFLICT"),
            ("enum E { #[issue(code = A, code = B)] A }", "`code` is given twice"),
            ("enum E { #[issue(code = A, detail = 1)] A }", "write detail = \"Text"),
            ("enum E { #[issue(status = 404)] A }", "write code, at, detail"),
            ("enum E { #[issue(code = A, meta)] A }", "write meta(key = value), or"),
            (
                "enum E { #[issue(internal, code = A)] A }",
                "`internal` and `transparent` stand alone",
            ),
            (
                "enum E { #[issue(internal)] A { #[issue(meta)] a: u8 } }",
                "only a variant with a code",
            ),
            ("enum E { #[issue(transparent)] A(u8, u8) }", "`transparent` needs exactly one field"),
            ("enum E { #[issue(code = A)] A(#[issue(meta)] u8) }", "this field has no name: write"),
            (
                "enum E { #[issue(code = A)] A(#[issue(at)] u8) }",
                "on a field, write #[issue(meta)]",
            ),
            ("#[issue(at = \"a\")] enum E {}", "`E` has no code"),
            ("#[issue(transparent)] enum E { A }", "`transparent` needs exactly one field"),
            ("enum E { #[issue(code = A, grpc)] A }", "write grpc = tonic::Code::AlreadyExists"),
            ("enum E { #[issue(into_response)] A }", "put #[issue(into_response)] by itself"),
            ("union E { a: u8 }", "derive IntoEnvelope on an enum or a struct"),
        ] {
            let error =
                super::conversions(&syn::parse_str(source).unwrap()).unwrap_err().to_string();
            assert!(error.starts_with(advice), "{source}: {error}");
        }
    }
}
