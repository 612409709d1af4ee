//! Seeded random messages, and unusual encodings of them.

use prost::{Message, encoding};
use prost_reflect::{
    DynamicMessage, FieldDescriptor, Kind, MessageDescriptor, ReflectMessage, Value,
};
use rand::{Rng, SeedableRng, rngs::StdRng, seq::IndexedRandom};

const WORDS: &[&str] = &[
    "",
    "a",
    "b",
    "ab",
    "abc",
    "abcd",
    "é",
    "éé",
    "a@b.co",
    "a/b~\"c\".[0]",
    "\u{0}\n\\😀",
    "1.2.3.4",
    "::1",
    "10.0.0.0/8",
    "10.0.0.1/8",
    "fd00::/8",
    "a.b:80",
    ".a.b",
    "http://a/b",
    "123e4567-e89b-12d3-a456-426614174000",
    "123e4567e89b12d3a456426614174000",
    "01ARZ3NDEKTSV4RRFFQ69G5FAV",
    "sixteen  letters",
];

pub struct Random {
    pub rng: StdRng,
    /// How likely a field is to be set.
    pub density: f64,
}

impl Random {
    pub fn new(seed: u64) -> Self {
        let mut rng = StdRng::seed_from_u64(seed);
        Self { density: *[0.1, 0.3, 0.8].choose(&mut rng).unwrap(), rng }
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        *choices.choose(&mut self.rng).unwrap()
    }

    pub fn message(&mut self, descriptor: MessageDescriptor, depth: u32) -> DynamicMessage {
        let mut message = DynamicMessage::new(descriptor.clone());
        let sign = self.pick(&[1, 1, -1]);
        let (seconds, nanos) =
            (self.pick(&[0, 1, 2, 62_135_596_799]), self.pick(&[0, 0, 1, 5_000, 250_000_000]));
        let mut set = |name, value| message.set_field_by_name(name, value);
        match descriptor.full_name().strip_prefix("google.protobuf.") {
            Some(name @ ("Timestamp" | "Duration")) => {
                set("seconds", Value::I64(seconds * i64::from(sign)));
                set("nanos", Value::I32(if name == "Duration" { nanos * sign } else { nanos }));
            }
            // prost-reflect prints a wrapped NaN as null.
            Some("DoubleValue") => set("value", Value::F64(self.pick(&[0.0, 1.1, -1.5, 1e30]))),
            Some("FieldMask") => {
                let paths = (0..self.pick(&[0, 1, 2]))
                    .map(|_| Value::String(self.pick(&["a", "ab", "a_b.c_d"]).into()));
                set("paths", Value::List(paths.collect()));
            }
            Some("Any") => {
                let name =
                    self.pick(&["types.All", "google.protobuf.Duration", "google.protobuf.Value"]);
                let inner = self.message(
                    descriptor.parent_pool().get_message_by_name(name).unwrap(),
                    depth + 1,
                );
                set("type_url", Value::String(format!("type.googleapis.com/{name}")));
                set("value", Value::Bytes(inner.encode_to_vec().into()));
            }
            Some("Value") => {
                match self.pick(if depth < 4 { &[1, 2, 3, 4, 5, 6] } else { &[1, 2, 3, 4] }) {
                    2 => set("number_value", Value::F64(self.pick(&[0.0, -1.5, 1e300, 3.0]))),
                    number => self.set(&mut message, &descriptor.get_field(number).unwrap(), depth),
                }
            }
            _ => {
                for field in descriptor.fields() {
                    let is_too_deep = depth > 1 && field.kind().as_message().is_some();
                    if !is_too_deep && self.rng.random_bool(self.density) {
                        self.set(&mut message, &field, depth);
                    }
                }
            }
        }
        for extension in descriptor.extensions() {
            let value = self.value(&extension.kind(), depth);
            if self.rng.random_bool(self.density) {
                message.set_extension(
                    &extension,
                    if extension.is_list() { Value::List(vec![value]) } else { value },
                );
            }
        }
        message
    }

    fn set(&mut self, message: &mut DynamicMessage, field: &FieldDescriptor, depth: u32) {
        let count = 0..self.pick(&[1, 1, 2, 2, 3, 4]);
        let value = match field.kind() {
            Kind::Message(entry) if field.is_map() => {
                let (key, value) =
                    (entry.map_entry_key_field().kind(), entry.map_entry_value_field().kind());
                Value::Map(
                    count
                        .map(|_| {
                            (self.value(&key, 0).into_map_key().unwrap(), self.value(&value, depth))
                        })
                        .collect(),
                )
            }
            kind if field.is_list() => {
                Value::List(count.map(|_| self.value(&kind, depth)).collect())
            }
            kind => self.value(&kind, depth),
        };
        message.set_field(field, value);
    }

    fn value(&mut self, kind: &Kind, depth: u32) -> Value {
        let whole = self.pick(&[
            0,
            0,
            1,
            1,
            1,
            2,
            2,
            3,
            4,
            -1,
            -1,
            300,
            i64::MIN,
            i64::MAX,
            i32::MIN.into(),
            1 << 53 | 1,
        ]);
        let real = self.pick(&[
            0.0,
            1.0,
            1.0,
            1.1,
            0.1,
            2.0,
            -1.5,
            1e30,
            5e-324,
            f64::NAN,
            f64::INFINITY,
            f64::NEG_INFINITY,
        ]);
        let word = match self.rng.random() {
            true => self.pick(&WORDS[..5]),
            false => self.pick(WORDS),
        };
        match kind {
            Kind::Int32 | Kind::Sint32 | Kind::Sfixed32 => Value::I32(whole as i32),
            Kind::Int64 | Kind::Sint64 | Kind::Sfixed64 => Value::I64(whole),
            Kind::Uint32 | Kind::Fixed32 => Value::U32(whole as u32),
            Kind::Uint64 | Kind::Fixed64 => Value::U64(whole as u64),
            Kind::Float => Value::F32(real as f32),
            Kind::Double => Value::F64(real),
            Kind::Bool => Value::Bool(self.rng.random()),
            Kind::String => Value::String(word.into()),
            Kind::Bytes => Value::Bytes(
                self.pick(&[word.as_bytes(), word.as_bytes(), b"\xff\xfe\xfb"]).to_vec().into(),
            ),
            Kind::Enum(values) if values.name() == "NullValue" => Value::EnumNumber(0),
            Kind::Enum(values) if values.name() == "Level" => Value::EnumNumber(self.pick(&[1, 2])),
            Kind::Enum(_) => Value::EnumNumber(whole as i32),
            Kind::Message(descriptor) => {
                Value::Message(self.message(descriptor.clone(), depth + 1))
            }
        }
    }

    /// An encoding that no encoder would choose and every decoder takes: fields out of order, twice,
    /// split or unknown, explicit zeros, and varints that are padded or overflow their type.
    pub fn unusual(&mut self, message: &DynamicMessage) -> Vec<u8> {
        let descriptor = message.descriptor();
        let mut records = Vec::new();
        for (field, value) in message.fields() {
            let mut alone = DynamicMessage::new(descriptor.clone());
            alone.set_field(&field, value.clone());
            records.push(match value {
                Value::Message(inner) if !field.is_group() => {
                    super::client::field(field.number(), &self.unusual(inner))
                }
                _ => alone.encode_to_vec(),
            });
        }
        // Writers differ on an empty path in a mask, and on a wrapped NaN.
        let is_left_plain = ["FieldMask", "DoubleValue"].contains(&descriptor.name());
        for field in descriptor.fields().filter(|_| !is_left_plain) {
            let mut record = Vec::new();
            match (self.rng.random_range(0..3 * descriptor.fields().len()), field.kind()) {
                (0, Kind::Int32 | Kind::Uint32 | Kind::Sint32 | Kind::Enum(_) | Kind::Bool) => {
                    encoding::uint64::encode(
                        field.number(),
                        &self.pick(&[0, 1 << 32, 1 << 32 | 1]),
                        &mut record,
                    );
                }
                (0, Kind::Int64 | Kind::Sint64 | Kind::Uint64) => {
                    encoding::encode_key(field.number(), encoding::WireType::Varint, &mut record);
                    record.extend([0x81, 0x80, 0x00]);
                }
                (0, Kind::Double) => encoding::double::encode(field.number(), &-0.0, &mut record),
                (0, Kind::String | Kind::Bytes | Kind::Message(_)) if !field.is_group() => {
                    record = super::client::field(field.number(), &[])
                }
                (1, _) => {
                    let mut again = DynamicMessage::new(descriptor.clone());
                    self.set(&mut again, &field, 1);
                    record = again.encode_to_vec();
                }
                (2, _) => encoding::string::encode(999, &"unknown".into(), &mut record),
                _ => {}
            }
            records.push(record);
        }
        rand::seq::SliceRandom::shuffle(&mut records[..], &mut self.rng);
        records.concat()
    }
}
