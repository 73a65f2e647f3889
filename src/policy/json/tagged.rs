//! Reads enums from objects that name their variant under the key `type`.
//!
//! A struct whose first field is `type` shares its object with the enum in that field. In
//! `{ "type": "tool_use", "tool": "Read", "when": "after" }`, for example, `tool` belongs to the
//! enum `TriggerKind` and `when` to the struct `Trigger` around it.

use serde::de::value::StrDeserializer;
use serde::de::{self, DeserializeSeed, Visitor};

use super::error::ConfigError;
use super::members::{KeyFilter, Members, NameList, TAG};
use super::reader::Reader;
use crate::model::word_list::find_among;

/// What the search for an object's `type` found.
struct FoundTag {
    variant: &'static str,
    /// `type` was the first member, and the reader is past it. Otherwise the reader is back just
    /// inside the opening brace.
    is_consumed: bool,
}

impl Reader<'_> {
    /// Opens the next object, and finds which of `variants` it names.
    fn find_tag(&mut self, variants: NameList) -> Result<FoundTag, ConfigError> {
        let start = self.offset();
        self.open_object()?;
        let first_member = self.bookmark();
        let mut is_first = true;
        let mut skipped_any = false;
        while self.has_next(b'}', &mut is_first)? {
            if self.key()? == TAG {
                let variant = self.variant_name(TAG, variants)?;
                if skipped_any {
                    self.rewind(first_member);
                }
                return Ok(FoundTag { variant, is_consumed: !skipped_any });
            }
            skipped_any = true;
            self.skip()?;
        }
        self.rewind(first_member);
        // An enum accepts an object without a `type` by having a variant named "".
        if variants.contains(&"") {
            Ok(FoundTag { variant: "", is_consumed: false })
        } else {
            Err(<ConfigError as de::Error>::missing_field(TAG).at(start))
        }
    }

    /// Reads a name that must be one of `variants`. `kind` is what an error calls it.
    pub(super) fn variant_name(
        &mut self,
        kind: &str,
        variants: NameList,
    ) -> Result<&'static str, ConfigError> {
        let start = self.offset();
        let written = self.scalar("a name in quotes")?;
        // Nearly every name is written exactly, which is far quicker to find.
        if let Some(variant) = find_among(&written, variants) {
            return Ok(variant);
        }
        let written = written.trim_ascii();
        let variant = variants.iter().copied().find(|variant| is_spelling_of(variant, written));
        variant.ok_or_else(|| ConfigError::unknown(kind, written, variants).at(start))
    }
}

/// Whether `written` is `variant`, in any letter case and with `-` allowed for `_`.
fn is_spelling_of(variant: &str, written: &str) -> bool {
    variant.len() == written.len()
        && variant.bytes().zip(written.bytes()).all(|(expected, actual)| {
            expected == actual.to_ascii_lowercase() || (expected == b'_' && actual == b'-')
        })
}

/// Reads the next object as a struct that shares it with the enum in its first field, `type`.
pub(super) fn visit_shared_object<'a, V: Visitor<'a>>(
    reader: &mut Reader<'a>,
    fields: NameList,
    visitor: V,
) -> Result<V::Value, ConfigError> {
    let start = reader.offset();
    let members = Members { reader, filter: KeyFilter::AfterEnum { fields }, is_first: true };
    let object = SharedObject { members, fields, pass: SharedPass::Enum };
    visitor.visit_map(object).map_err(|error| error.at(start))
}

/// An object that holds the keys of both a struct and an enum. The enum reads it first. It is read
/// a second time, for the struct, only if the enum came across one of the struct's keys.
struct SharedObject<'r, 'a> {
    members: Members<'r, 'a>,
    /// The struct's fields.
    fields: NameList,
    pass: SharedPass,
}

#[derive(PartialEq)]
enum SharedPass {
    Enum,
    Struct,
    Done,
}

impl<'a> de::MapAccess<'a> for SharedObject<'_, 'a> {
    type Error = ConfigError;

    fn next_key_seed<K: DeserializeSeed<'a>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, ConfigError> {
        match self.pass {
            SharedPass::Enum => seed.deserialize(StrDeserializer::new(TAG)).map(Some),
            SharedPass::Struct => self.members.next_key_seed(seed),
            SharedPass::Done => Ok(None),
        }
    }

    fn next_value_seed<V: DeserializeSeed<'a>>(
        &mut self,
        seed: V,
    ) -> Result<V::Value, ConfigError> {
        if self.pass != SharedPass::Enum {
            return self.members.next_value_seed(seed);
        }
        let reader = &mut *self.members.reader;
        let start = reader.offset();
        reader.skipped_shared_key = false;
        let value = seed.deserialize(TaggedObject::new(reader, self.fields))?;
        if reader.skipped_shared_key {
            self.pass = SharedPass::Struct;
            reader.position = start;
            reader.open_object()?;
        } else {
            self.pass = SharedPass::Done;
        }
        Ok(value)
    }
}

/// An object that is read as the enum variant that its `type` names.
pub(super) struct TaggedObject<'r, 'a> {
    reader: &'r mut Reader<'a>,
    /// The keys that are allowed in the object although they are not the variant's.
    shared: NameList,
    /// The offset of the opening brace.
    start: usize,
    /// No member has been read yet.
    is_first: bool,
}

impl<'r, 'a> TaggedObject<'r, 'a> {
    pub(super) fn new(reader: &'r mut Reader<'a>, shared: NameList) -> Self {
        Self { start: reader.offset(), reader, shared, is_first: true }
    }
}

impl<'a> de::Deserializer<'a> for TaggedObject<'_, 'a> {
    type Error = ConfigError;

    fn deserialize_any<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, ConfigError> {
        self.deserialize_struct("", &[], visitor)
    }

    fn deserialize_enum<V: Visitor<'a>>(
        mut self,
        _: &'static str,
        variants: NameList,
        visitor: V,
    ) -> Result<V::Value, ConfigError> {
        let tag = self.reader.find_tag(variants)?;
        self.is_first = !tag.is_consumed;
        visitor.visit_enum(ChosenVariant { name: tag.variant, object: self })
    }

    /// Reads the variant's fields. `deserialize_enum` has already opened the object.
    fn deserialize_struct<V: Visitor<'a>>(
        self,
        _: &'static str,
        fields: NameList,
        visitor: V,
    ) -> Result<V::Value, ConfigError> {
        let Self { reader, shared, start, is_first } = self;
        let members = Members { reader, filter: KeyFilter::Strict { fields, shared }, is_first };
        visitor.visit_map(members).map_err(|error| error.at(start))
    }

    serde::forward_to_deserialize_any! {
        <W: Visitor<'a>>
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf option
        unit unit_struct newtype_struct seq tuple tuple_struct map identifier ignored_any
    }
}

/// An object whose variant is known, and whose other members are still to be read.
struct ChosenVariant<'r, 'a> {
    name: &'static str,
    object: TaggedObject<'r, 'a>,
}

impl<'r, 'a> de::EnumAccess<'a> for ChosenVariant<'r, 'a> {
    type Error = ConfigError;
    type Variant = TaggedObject<'r, 'a>;

    fn variant_seed<V: DeserializeSeed<'a>>(
        self,
        seed: V,
    ) -> Result<(V::Value, Self::Variant), ConfigError> {
        let name = StrDeserializer::<ConfigError>::new(self.name);
        Ok((seed.deserialize(name)?, self.object))
    }
}

impl<'a> de::VariantAccess<'a> for TaggedObject<'_, 'a> {
    type Error = ConfigError;

    fn unit_variant(self) -> Result<(), ConfigError> {
        de::Deserializer::deserialize_any(self, de::IgnoredAny).map(|_| ())
    }

    fn newtype_variant_seed<T: DeserializeSeed<'a>>(
        self,
        seed: T,
    ) -> Result<T::Value, ConfigError> {
        seed.deserialize(self)
    }

    fn tuple_variant<V: Visitor<'a>>(self, _: usize, visitor: V) -> Result<V::Value, ConfigError> {
        de::Deserializer::deserialize_any(self, visitor)
    }

    fn struct_variant<V: Visitor<'a>>(
        self,
        fields: NameList,
        visitor: V,
    ) -> Result<V::Value, ConfigError> {
        de::Deserializer::deserialize_struct(self, "", fields, visitor)
    }
}
