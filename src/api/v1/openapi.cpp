// /v1/openapi.json: the operations as openapi.yaml has them, and Neutron's objects as their schemas do.
#include <sstream>

#include "api/handlers.hpp"
#include "api/json.hpp"
#include "api/v1/operations.hpp"
#include "base/text.hpp"
#include "base/yaml.hpp"
#include "model/schema/export.hpp"

namespace weft::api {
namespace {

// These spell out the short forms that the first lines of openapi.yaml describe.

json::object schema_from(std::string_view words) {
  if (const size_t end = words.find("; "); end != std::string_view::npos) {
    json::object schema = schema_from(words.substr(0, end));
    schema["description"] = words.substr(end + 2);
    return schema;
  }
  constexpr std::string_view list = "list of ";
  if (words.starts_with(list)) return {{"type", "array"}, {"items", schema_from(words.substr(list.size()))}};
  if (words.ends_with(" or null")) return wrap("type", json::array{words.substr(0, words.find(' ')), "null"});
  if (words == "uuid") return {{"type", "string"}, {"format", "uuid"}};
  if (std::islower(words.front()) != 0) return wrap("type", json::string(words));
  return wrap("$ref", json::string(fmt::format("#/components/schemas/{}", words)));
}

void spell_out_fields(json::object& schema) {
  json::object properties;
  json::array required;
  for (const auto& [key, field] : schema.at("x-fields").as_object()) {
    properties[key.substr(0, key.find('?'))] = field;
    if (!key.ends_with('?')) required.emplace_back(key);
  }
  schema.erase("x-fields");
  schema.insert({{"type", "object"}, {"required", required}, {"properties", properties}});
}

/// What a node of the file is.
enum class Part : uint8_t { other, text, schema, schemas };

Part part_under(std::string_view key) {
  if (key == "version") return Part::text;
  if (key == "schema" || key == "items" || key == "x-body" || key == "x-answer") return Part::schema;
  const bool by_name =
      key == "x-fields" || key == "properties" || key == "x-path" || key == "x-query" || key == "schemas";
  return by_name ? Part::schemas : Part::other;
}

json::value spell_out(const Yaml& node, Part part = Part::other) {
  if (node.type == Yaml::Type::list) {
    json::array items;
    for (const auto& item : node.children) items.push_back(spell_out(*item));
    return items;
  }
  if (node.type == Yaml::Type::mapping) {
    json::object members;
    for (size_t i = 0; i < node.children.size(); i += 2) {
      const std::string& key = node.children[i]->text;
      members[key] = spell_out(*node.children[i + 1], part == Part::schemas ? Part::schema : part_under(key));
    }
    if (members.contains("x-fields")) spell_out_fields(members);
    return members;
  }
  if (part == Part::schema) return schema_from(node.text);
  if (node.text == "true" || node.text == "false") return node.text == "true";
  const auto number = parse_number<uint64_t>(node.text);
  return number && part != Part::text ? json::value(*number) : json::string(node.text);
}

void spell_out_request(json::object& operation) {
  for (const std::string place : {"path", "query"}) {
    for (const auto& [key, schema] : json::object(model::mapping_in(operation, "x-" + place))) {
      json::object parameter{{"name", key.substr(0, key.find('?'))}, {"in", place}, {"schema", schema}};
      if (!key.ends_with('?')) parameter["required"] = true;
      if (const json::value* text = schema.as_object().if_contains("description"))
        parameter["description"] = *text;
      operation.emplace("parameters", json::array())
          .first->value()
          .as_array()
          .push_back(std::move(parameter));
    }
    operation.erase("x-" + place);
  }
  if (const json::value* schema = operation.if_contains("x-body"))
    operation["requestBody"] =
        json::object{{"required", true}, {"content", wrap("application/json", wrap("schema", *schema))}};
  operation.erase("x-body");
}

void spell_out_responses(json::object& operation) {
  const char* const refusal = "#/components/responses/Refusal";
  json::object responses = model::mapping_in(operation, "responses");
  if (const json::value* schema = operation.if_contains("x-answer"))
    responses["200"] =
        json::object{{"description", "OK"}, {"content", wrap("application/json", wrap("schema", *schema))}};
  for (const auto& [status, meaning] : model::mapping_in(operation, "x-refusals"))
    responses[status] = json::object{{"$ref", refusal}, {"description", meaning}};
  responses["default"] = wrap("$ref", refusal);
  operation["responses"] = std::move(responses);
  operation.erase("x-answer");
  operation.erase("x-refusals");
}

json::object json_schema_of(const model::Resource& resource) {
  json::object properties;
  json::array required;
  for (const model::Field& field : resource.codec.fields) {
    json::object& shown = properties[field.name].emplace_object();
    shown["type"] = field.options.required ? json::value(field.type) : json::array{field.type, "null"};
    if (field.options.required) required.emplace_back(field.name);
    if (field.options.filled) shown["default"] = *field.options.filled;
    if (!field.key.empty()) shown["description"] = fmt::format("In a site file: {}", field.key);
  }
  return {{"type", "object"},
          {"description", fmt::format("The fields of {} that have an effect", resource.collection)},
          {"required", std::move(required)},
          {"properties", std::move(properties)},
          {"additionalProperties", true}};
}

}  // namespace

Response openapi_document() {
  Response response = embedded_file("v1/openapi.yaml");
  json::value document;
  std::istringstream source(response.body);
  parse_yaml(source, [&](const Yaml& root) {
    document = spell_out(root);
    return false;
  });
  for (auto& path : document.at("paths").as_object()) {
    for (auto& method : path.value().as_object()) {
      spell_out_request(method.value().as_object());
      spell_out_responses(method.value().as_object());
    }
  }
  json::object& schemas = document.at("components").at("schemas").as_object();
  json::array choices;
  choices.push_back(wrap("type", "null"));
  for (const model::Resource& resource : model::resources()) {
    if (resource.collection.empty()) continue;
    const std::string name = fmt::format("neutron_{}", resource.singular());
    schemas[name] = json_schema_of(resource);
    choices.push_back(wrap("$ref", json::string("#/components/schemas/" + name)));
  }
  schemas.at("NeutronObject").as_object()["anyOf"] = std::move(choices);
  response.body = json::serialize(document);
  return response;
}

}  // namespace weft::api
