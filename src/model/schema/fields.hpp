// What a schema file is written with: a table of fields, each tied to a member of the resource's struct. The
// member's type says how the field is parsed, read from a site file and exported.
#pragma once

#include <chrono>

#include "base/json_field.hpp"
#include "model/keys.hpp"
#include "model/schema/draft.hpp"
#include "model/schema/export.hpp"
#include "model/state.hpp"

namespace weft::model {

template <class T>
struct FieldOf : Field {
  std::function<void(JsonField, T&)> parse;
  /// Gives null for what an export leaves out.
  std::function<json::value(const T&, const Description&)> show;
  /// For a reference to one object.
  std::function<std::optional<Uuid>(const T&)> referent;

  /// For a field that depends on no other.
  Result<> check_alone(const json::value& document) const {
    T unused{};
    return JsonField::read(document, [&](JsonField in) {
      if (in[name].given()) parse(in[name], unused);
    });
  }
};

template <class T>
struct Fields {
  /// They are parsed in this order, so each may depend on those before it.
  std::vector<FieldOf<T>> all;
  /// Refuses fields that do not agree with each other.
  void (*check)(JsonField in, T& parsed) = nullptr;
  /// Adds to what the fields have shown, or corrects it.
  void (*describe)(const T& parsed, Description& shown) = nullptr;
  /// RESTCONF refuses an unknown member, where Neutron ignores it.
  bool refuses_others = false;

  T operator()(JsonField in) const {
    if (refuses_others) {
      Words names;
      for (const Field& each : all) names.push_back(each.name);
      in.allow_only(names);
    }
    T parsed{};
    for (const FieldOf<T>& each : all) {
      if (each.options.added && (!in[each.name].given() || !each.check_alone(*in.json()))) continue;
      if (each.parse) each.parse(in[each.name], parsed);
    }
    if (check != nullptr) check(in, parsed);
    return parsed;
  }
  /// `document` must be valid.
  T of(const json::value& document) const { return JsonField::read(document, *this).value(); }
};

template <class M>
concept OptionalMember = requires(M member) { member.has_value(); };
template <class M>
concept ListMember = std::same_as<M, std::vector<typename M::value_type>>;
/// An address or an id.
template <class M>
concept ParsedMember = requires { M::parse(""); };

template <class M>
constexpr std::string_view json_type_of() {
  if constexpr (OptionalMember<M>) return json_type_of<typename M::value_type>();
  if (ListMember<M>) return "array";
  if (ParsedMember<M> || std::same_as<M, std::string>) return "string";
  return std::same_as<M, bool> ? "boolean" : "integer";
}

/// `member` holds its default.
template <class M>
void parse_member(JsonField in, const FieldOptions& options, M& member) {
  if constexpr (OptionalMember<M>) {
    if (in.given()) parse_member(in, options, member.emplace());
  } else if constexpr (ListMember<M>) {
    member = in.at_most(options.most).list<typename M::value_type>();
  } else if constexpr (ParsedMember<M>) {
    member = in.as<M>();
  } else if constexpr (std::same_as<M, std::string>) {
    member = in.text();
  } else if constexpr (std::same_as<M, bool>) {
    member = in.boolean(member);
  } else if (in.given() || options.required) {
    member = M(in.number<uint32_t>(options.least, options.most));
  }
}

template <class M>
json::value read_member(Draft& draft, const Item& in, const FieldOptions& options, const M& usual) {
  if constexpr (OptionalMember<M>) {
    return in.given() ? read_member(draft, in, options, typename M::value_type()) : json::value();
  } else if constexpr (ListMember<M>) {
    return options.refers_to ? draft.resolve_all(*options.refers_to, in) : in.list<typename M::value_type>();
  } else if constexpr (std::same_as<M, Uuid>) {
    const Object* found = draft.resolve(options.refers_to.value(), in);
    return found != nullptr ? json::value(found->key) : json::value();
  } else if constexpr (std::same_as<M, Prefix>) {
    return json_or_null(in.prefix());
  } else if constexpr (ParsedMember<M>) {
    return json_or_null(in.as<M>());
  } else if constexpr (std::same_as<M, std::string>) {
    return json_or_null(in.text());
  } else if constexpr (std::same_as<M, bool>) {
    return in.boolean(usual);
  } else {
    return json_or_null(in.number(options.least, options.most));
  }
}

template <class M>
json::value show_member(const M& member, const FieldOptions& options, const Description& shown) {
  if constexpr (OptionalMember<M>) {
    return member ? show_member(*member, options, shown) : json::value();
  } else if constexpr (ListMember<M>) {
    json::array items;
    for (const auto& each : member) {
      if (json::value item = show_member(each, options, shown); !item.is_null())
        items.push_back(std::move(item));
    }
    return items.empty() ? json::value() : json::value(std::move(items));
  } else if constexpr (std::same_as<M, Uuid>) {
    return shown.label(options.refers_to.value(), member);
  } else if constexpr (ParsedMember<M>) {
    return json::value(member.to_string());
  } else if constexpr (std::same_as<M, std::chrono::seconds>) {
    return member.count();
  } else if constexpr (requires { member.value; }) {
    return member.value;
  } else {
    return json::value(member);
  }
}

/// A field that is one member, whose default is the struct's. A number needs `most`. `parse` replaces the
/// usual parser of the member's type.
template <class T, class M>
FieldOf<T> field(std::string_view name, std::string_view key, M T::* member, FieldOptions options = {},
                 std::type_identity_t<M> (*parse)(JsonField) = nullptr) {
  options.required |= ParsedMember<M>;
  FieldOf<T> made{{name, key, json_type_of<M>(), options}};
  made.parse = [=](JsonField in, T& parsed) {
    if (parse == nullptr) return parse_member(in, options, parsed.*member);
    parsed.*member = parse(in);
  };
  if constexpr (std::convertible_to<M, std::optional<Uuid>>)
    made.referent = [member](const T& parsed) { return parsed.*member; };
  if (key.empty() || options.secret) return made;
  const T defaults{};
  made.show = [=, usual = defaults.*member](const T& parsed, const Description& shown) {
    return options.required || parsed.*member != usual ? show_member(parsed.*member, options, shown)
                                                       : json::value();
  };
  if (options.read_by_hook) return made;
  made.read = [options, usual = defaults.*member](Draft& draft, const Item& in) {
    return read_member(draft, in, options, usual);
  };
  return made;
}

template <class T>
FieldOf<T> name_field(std::string T::* member) {
  return field("name", "", member, {.filled = ""});
}

/// A field with a parser of its own, or with none if another field's parser takes it too. In site files the
/// resource's hooks read and show it.
template <class T>
FieldOf<T> custom_field(std::string_view name, std::string_view key, std::string_view type,
                        void (*parse)(JsonField, T&) = nullptr, FieldOptions options = {}) {
  return {{name, key, type, std::move(options)}, parse};
}

/// What is wrong with an object of Neutron's that was stored all the same.
std::optional<std::vector<std::string>> faults_of(const json::value* document);
bool is_closed(JsonField object);
bool is_unchanged(std::string_view name, const json::value& document, const Document* old);
/// A host's or a domain's name, as packet::canonical_dns_name() spells it.
std::string parse_dns_name(JsonField in);
void require_family(JsonField in, IpFamily found, IpFamily wanted);
IpAddress parse_unicast_address(JsonField in);
Ipv4 parse_unicast_ipv4(JsonField in);
IpFamily parse_ip_version(JsonField in, IpFamily otherwise);

/// For a record that is parsed by `parse`, which must last, into an entry of a table of the State. With a
/// null `table` it is only checked.
template <class K, class V, class Parse>
Codec parsed_into(Input<K, V> State::* table, const Parse& parse) {
  return {[table, parser = &parse](Kind kind, std::string_view text,
                                   const json::value* document) -> Result<Change> {
    const auto key = parse_key<K>(text);
    if (!key) return std::unexpected(key.error());
    std::optional<V> parsed;
    if (document != nullptr) {
      auto result = JsonField::read(*document, *parser);
      if (!result) return std::unexpected(result.error());
      parsed = std::move(*result);
    }
    if (table == nullptr) return Change{{kind, key_text(*key)}, [](State& /*state*/) {}};
    auto toggle = [table, at = *key, value = std::move(parsed)](State& state) mutable {
      value = (state.*table).exchange(at, std::move(value));
    };
    if constexpr (std::same_as<K, Uuid>) {
      return Change{{kind, key_text(*key)},
                    [at = std::pair(kind, *key), object = std::move(toggle),
                     faults = faults_of(document)](State& state) mutable {
                      object(state);
                      faults = state.faults.exchange(at, std::move(faults));
                    }};
    } else {
      return Change{{kind, key_text(*key)}, std::move(toggle)};
    }
  }};
}

/// The `table` of a record that is only a document.
template <class K>
constexpr Input<K, Only> State::* no_table = nullptr;

template <class K, class T>
Codec stored_in(Input<K, T> State::* table, const Fields<T>& fields) {
  Codec codec = parsed_into(table, fields);
  codec.fields.assign(fields.all.begin(), fields.all.end());
  codec.describe = [&fields](Description& shown) {
    const T parsed = fields.of(*shown.document);
    for (const FieldOf<T>& each : fields.all) {
      json::value value = each.show ? each.show(parsed, shown) : json::value();
      if (each.show && (each.options.required || !value.is_null())) shown.out[each.key] = std::move(value);
    }
    if (fields.describe != nullptr) fields.describe(parsed, shown);
  };
  codec.check_added = [&fields](const json::value& document, const Document* old) -> Result<> {
    for (const FieldOf<T>& each : fields.all) {
      if (!each.options.added || member_of(document, each.name).is_null()) continue;
      Result<> usable = each.check_alone(document);
      if (!usable && !is_unchanged(each.name, document, old)) return usable;
    }
    return {};
  };
  if constexpr (std::same_as<K, Uuid>) {
    codec.parent_of = [&fields](const json::value& document) {
      const auto parent =
          std::ranges::find_if(fields.all, [](const Field& each) { return each.options.is_parent; });
      return parent->referent(fields.of(document)).value();
    };
    codec.deleted_with = [table, &fields](const State& state, Kind kind, const Uuid& deleted) {
      std::vector<Uuid> ids;
      for (const FieldOf<T>& each : fields.all) {
        if (!each.options.cascades || each.options.refers_to != kind) continue;
        for (const auto& [id, parsed] : state.*table) {
          if (each.referent(parsed) == deleted) ids.push_back(id);
        }
      }
      return ids;
    };
  }
  return codec;
}

}  // namespace weft::model
