//! Reads `#[issue(…)]`, on a variant and on its fields.

use syn::{
    Attribute, Error, Expr, Field, Ident, LitStr, Result, Token, ext::IdentExt,
    meta::ParseNestedMeta,
};

const FORMS: &str = "write #[issue(code = http::CONFLICT)] to show it to callers, \
                     #[issue(internal)] to mask it, or #[issue(transparent)] to convert its one field";

pub enum Conversion {
    Issue(Box<Issue>),
    Internal,
    Transparent,
}

pub struct Issue {
    pub code: Expr,
    pub grpc: Option<Expr>,
    pub at: Option<Expr>,
    pub detail: Option<LitStr>,
    pub retry_after: Option<Expr>,
    pub meta: Vec<(String, Expr)>,
}

fn ours(attributes: &[Attribute]) -> impl Iterator<Item = &Attribute> {
    attributes.iter().filter(|attribute| attribute.path().is_ident("issue"))
}

fn name(item: &ParseNestedMeta<'_>) -> String {
    item.path.get_ident().map(|name| name.unraw().to_string()).unwrap_or_default()
}

fn set<T: syn::parse::Parse>(
    slot: &mut Option<T>,
    item: &ParseNestedMeta<'_>,
    example: &str,
) -> Result<()> {
    let name = name(item);
    let misused = || item.error(format!("write {name} = {example}"));
    let value = item.value().map_err(|_| misused())?.parse().map_err(|_| misused())?;
    slot.replace(value)
        .map_or(Ok(()), |_| Err(item.error(format!("`{name}` is given twice: keep one"))))
}

/// `variant` is the name of the variant, or of the struct.
pub fn conversion(variant: &Ident, attributes: &[Attribute]) -> Result<Conversion> {
    let (mut code, mut at, mut detail, mut retry_after) = (None, None, None, None);
    let mut grpc = None;
    let (mut meta, mut plain, mut count) = (Vec::new(), None, 0);
    for attribute in ours(attributes) {
        attribute.parse_nested_meta(|item| {
            count += 1;
            match name(&item).as_str() {
                "code" => set(&mut code, &item, "http::CONFLICT")?,
                "grpc" => set(&mut grpc, &item, "tonic::Code::AlreadyExists")?,
                "at" => set(&mut at, &item, r#""field", or at = ["lines", index]"#)?,
                "detail" => set(&mut detail, &item, r#""Text with a {field}""#)?,
                "retry_after" => set(&mut retry_after, &item, "a Duration")?,
                "meta" if item.input.peek(syn::token::Paren) => {
                    item.parse_nested_meta(|entry| {
                        let value =
                            entry.value().map_err(|_| entry.error("write meta(key = value)"))?;
                        meta.push((name(&entry), value.parse()?));
                        Ok(())
                    })?
                }
                "meta" => {
                    return Err(
                        item.error("write meta(key = value), or put #[issue(meta)] on a field")
                    );
                }
                "internal" => plain = Some(Conversion::Internal),
                "transparent" => plain = Some(Conversion::Transparent),
                "into_response" => {
                    return Err(item.error("put #[issue(into_response)] by itself, on the type"));
                }
                _ => {
                    return Err(item.error(
                        "write code, at, detail, meta, grpc, retry_after, internal or transparent",
                    ));
                }
            }
            Ok(())
        })?;
    }
    match (plain, code) {
        (Some(plain), _) if count == 1 => Ok(plain),
        (Some(_), _) => Err(Error::new_spanned(
            variant,
            "`internal` and `transparent` stand alone: remove the rest of #[issue]",
        )),
        (None, Some(code)) => {
            Ok(Conversion::Issue(Issue { code, grpc, at, detail, retry_after, meta }.into()))
        }
        (None, None) => {
            Err(Error::new_spanned(variant, format!("`{variant}` has no code: {FORMS}")))
        }
    }
}

pub fn is_into_response(attribute: &Attribute) -> bool {
    attribute.path().is_ident("issue")
        && attribute.parse_args::<Ident>().is_ok_and(|word| word == "into_response")
}

pub fn has_any(attributes: &[Attribute]) -> bool {
    ours(attributes).next().is_some()
}

/// The key under which a field is shown in meta, if it is marked.
pub fn meta_key(field: &Field) -> Result<Option<String>> {
    let mut key = None;
    for attribute in ours(&field.attrs) {
        attribute.parse_nested_meta(|item| {
            key = Some(match (name(&item).as_str(), item.input.peek(Token![=]), &field.ident) {
                ("meta", true, _) => item.value()?.parse::<LitStr>()?.value(),
                ("meta", false, Some(name)) => name.unraw().to_string(),
                ("meta", false, None) => {
                    return Err(
                        item.error(r#"this field has no name: write #[issue(meta = "key")]"#)
                    );
                }
                _ => {
                    return Err(
                        item.error(r#"on a field, write #[issue(meta)] or #[issue(meta = "key")]"#)
                    );
                }
            });
            Ok(())
        })?;
    }
    Ok(key)
}
