#include "api/v1/openapi.hpp"

#include <boost/json/parse.hpp>

#include "api/handlers.hpp"
#include "api/json.hpp"
#include "model/schema/export.hpp"

namespace weft::api {
namespace {

// openapi.json uses short forms, so that it says nothing twice. These three functions spell them out.

/// x-fields are the properties of an object that requires all of them.
void spell_out_fields(json::value& value) {
  if (json::array* items = value.if_array()) std::ranges::for_each(*items, spell_out_fields);
  json::object* schema = value.if_object();
  if (schema == nullptr) return;
  for (auto& member : *schema) spell_out_fields(member.value());
  if (!schema->contains("x-fields")) return;
  const json::object fields = schema->at("x-fields").as_object();
  json::array names;
  for (const auto& field : fields) names.emplace_back(field.key());
  schema->erase("x-fields");
  schema->insert({{"type", "object"}, {"required", names}, {"properties", fields}});
}

/// x-query has the schema of each optional parameter, and x-body that of a body in JSON.
void spell_out_request(json::object& operation) {
  for (const auto& [name, schema] : model::mapping_in(operation, "x-query")) {
    json::object parameter{{"name", name}, {"in", "query"}, {"schema", schema}};
    if (const json::value* text = schema.as_object().if_contains("description"))
      parameter["description"] = *text;
    operation.emplace("parameters", json::array()).first->value().as_array().push_back(std::move(parameter));
  }
  if (const json::value* schema = operation.if_contains("x-body"))
    operation["requestBody"] =
        json::object{{"required", true}, {"content", wrap("application/json", wrap("schema", *schema))}};
  operation.erase("x-query");
  operation.erase("x-body");
}

/// x-answer is the schema of a 200 in JSON, and x-refusals says what each status of an error means.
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
  Response response = embedded_file("v1/openapi.json");
  json::value document = json::parse(response.body);
  spell_out_fields(document);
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
