use super::{
    Codes, LAYERS, Method,
    meta::{self, Key, Type},
};

impl Codes {
    pub fn typescript(&self) -> String {
        let union = |(layer, name)| {
            let cases = self
                .lines(layer, |code| format!("\n  // {}\n  | \"{}\"", code.comment(), code.name));
            format!("export type {name} ={cases};\n\n")
        };
        let meta = |(layer, _)| {
            let code = |(name, keys): (_, Vec<_>)| {
                format!(
                    "    {name}: {{ {} }};\n",
                    keys.iter().map(member).collect::<Vec<_>>().join("; ")
                )
            };
            format!("  {layer}: {{\n{}  }};\n", meta::of(layer).map(code).collect::<String>())
        };
        format!(
            "// Written by `tonic-issues codes typescript`.\n\n{}\
             /** The meta of each built-in code, which an issue has once its code is narrowed. */\n\
             export type CodeMeta = {{\n{}}};\n\n\
             /** For `readEnvelope<Codes>`, `fromError<Codes>` and `Envelope<Codes>`. */\n\
             export type Codes = {{ http: HttpCode; contract: ContractCode; domain: DomainCode; meta?: CodeMeta }};\n\n\
             /** The same for one method: `readEnvelope<MethodCodes[\"package.Service.Method\"]>`. */\n\
             export type MethodCodes = {{\n{}}};\n",
            LAYERS.map(union).concat(),
            LAYERS.map(meta).concat(),
            self.methods.iter().map(method).collect::<String>(),
        )
    }
}

fn member((key, kind): &Key) -> String {
    let kind = match kind {
        Type::Text => "string",
        Type::Texts => "string[]",
        Type::Count => "number",
        Type::Bound => "number | string",
        Type::Flag => "boolean",
        Type::Any => "unknown",
    };
    format!("{key}: {kind}")
}

fn method(method: &Method) -> String {
    let union = |(layer, _)| {
        let own = method.codes.iter().filter(|(own, _)| *own == layer);
        let names = own.map(|(_, name)| format!("\"{name}\"")).collect::<Vec<_>>().join(" | ");
        format!("    {layer}: {};\n", if names.is_empty() { "never" } else { &names })
    };
    format!(
        "  \"{}\": {{\n{}    meta?: CodeMeta;\n  }};\n",
        method.name,
        LAYERS.map(union).concat()
    )
}
