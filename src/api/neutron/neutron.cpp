// /controller/nb/v2/neutron: Neutron's collections, as networking-odl and Weft's own driver use them.
#include "api/handlers.hpp"
#include "api/neutron/objects.hpp"
#include "model/state.hpp"

namespace weft::api {
namespace {

constexpr size_t largest_batch = 100'000;
/// The network that networking-odl creates last in a full sync.
constexpr std::string_view canary_id = "bd8db3a8-2b30-4083-a8b3-b3fd46401142";

/// Gives documents as they are shown: a security group with its rules.
class Presenter {
 public:
  Presenter(const Backend& backend, Kind kind) : documents_(&backend.documents), kind_(kind) {
    if (kind != Kind::security_group) return;
    for (const auto& [id, rule] : backend.state.security_rules) rules_[rule.group.to_string()].push_back(id);
  }

  std::string text(const std::string& key, const model::Document& document) {
    if (kind_ != Kind::security_group) return document.text();
    json::object group = object_of(document);
    json::array& rules = group["security_group_rules"].emplace_array();
    std::ranges::sort(rules_[key]);
    for (const Uuid& id : rules_[key]) {
      rules.push_back(find_object(*documents_, Kind::security_rule, id.to_string()).value());
    }
    return json::serialize(group);
  }

 private:
  const model::Documents* documents_;
  Kind kind_;
  std::map<std::string, std::vector<Uuid>> rules_;
};

bool passes_filters(const model::Document& document, const Request& request) {
  if (request.query.empty()) return true;
  const json::object object = object_of(document);
  return std::ranges::all_of(request.query, [&](const auto& filter) {
    const json::value* value = object.if_contains(filter.first);
    return filter.first == "fields" || (value != nullptr && plain_text(*value) == filter.second);
  });
}

Response no_such_object(const Resource& resource, std::string_view id) {
  return refuse(404, fmt::format("{} {} could not be found", resource.singular(), quote(id)));
}

Response list_objects(const Backend& backend, const Resource& resource, const Request& request) {
  Presenter presenter(backend, resource.kind);
  std::string body = fmt::format(R"({{"{}":[)", resource.collection);
  for (const auto& [key, document] : backend.documents.all(resource.kind)) {
    if (!passes_filters(document, request)) continue;
    if (body.back() != '[') body += ',';
    body += presenter.text(key, document);
  }
  return {200, std::move(body += "]}")};
}

Response show_object(const Backend& backend, const Resource& resource, const std::string& key) {
  const model::Document* document = backend.documents.find(resource.kind, key);
  if (document == nullptr) return no_such_object(resource, key);
  return {200, fmt::format(R"({{"{}":{}}})", resource.singular(),
                           Presenter(backend, resource.kind).text(key, *document))};
}

Response post_objects(Transaction& transaction, const Resource& resource, json::object& body) {
  json::value* one = body.if_contains(resource.singular());
  json::value* many = body.if_contains(resource.collection);
  if (one != nullptr && many == nullptr) {
    const auto staged = stage_object(transaction, resource, *one);
    if (!staged) return refuse(400, fmt::format("{}: {}", resource.singular(), staged.error().message));
    return respond(wrap(resource.singular(), std::move(*one)), 201);
  }
  if (one != nullptr || many == nullptr || !many->is_array()) {
    return refuse(400, fmt::format(R"(the body must be {{"{}": OBJECT}} or {{"{}": LIST}})",
                                   resource.singular(), resource.collection));
  }
  if (many->get_array().size() > largest_batch)
    return refuse(400, fmt::format("{}: a batch has at most {} objects", resource.collection, largest_batch));
  for (size_t i = 0; i < many->get_array().size(); ++i) {
    const auto staged = stage_object(transaction, resource, many->get_array()[i]);
    if (!staged)
      return refuse(400, fmt::format("{}[{}]: {}", resource.collection, i, staged.error().message));
  }
  return respond(wrap(resource.collection, std::move(*many)), 201);
}

Response update_object(Transaction& transaction, const Resource& resource, const Uuid& id, json::object& body,
                       bool keep_all) {
  json::value* value = body.if_contains(resource.singular());
  if (value == nullptr || !value->is_object()) {
    return refuse(400, fmt::format(R"(the body must be {{"{}": OBJECT}})", resource.singular()));
  }
  json::object& object = value->get_object();
  if (const json::value* own = object.if_contains("id");
      own != nullptr && Uuid::parse(plain_text(*own)) != id) {
    return refuse(400, fmt::format("{}: id: differs from the one in the path", resource.singular()));
  }
  const auto old = find_object(transaction.documents(), resource.kind, id.to_string());
  if (!old) return no_such_object(resource, id.to_string());
  for (const auto& [name, kept] : *old) {
    const auto field = std::ranges::find(resource.codec.fields, std::string_view(name), &model::Field::name);
    if (keep_all || field == resource.codec.fields.end() || !field->options.cleared_by_put)
      object.emplace(name, kept);
  }
  const auto staged = stage_object(transaction, resource, *value);
  if (!staged) return refuse(400, fmt::format("{}: {}", resource.singular(), staged.error().message));
  return respond(wrap(resource.singular(), std::move(*value)));
}

void write_with_body(const Backend& backend, const Request& request, const Reply& reply,
                     std::function<Response(Transaction&, json::object&)> operation) {
  auto parsed = parse_body(request.body);
  if (!parsed) return reply(refuse(400, parsed.error().message));
  write(backend, reply,
        [body = std::move(*parsed), run = std::move(operation)](Transaction& transaction) mutable {
          return run(transaction, body);
        });
}

/// Releases what is held once networking-odl has sent all of Neutron's objects.
Reply releasing_after_full_sync(const Backend& backend, const Reply& reply) {
  const auto has_canary = [&backend] { return backend.documents.find(Kind::network, canary_id) != nullptr; };
  if (has_canary()) return reply;
  return [&backend, reply, has_canary](const Response& response) {
    if (!has_canary()) return reply(response);
    backend.release([reply, response](const Result<>& /*stored*/) { reply(response); });
  };
}

void serve_object(const Backend& backend, const Request& request, const Resource* resource, const Uuid& id,
                  const Reply& reply) {
  switch (request.method) {
    case Method::get: return reply(show_object(backend, *resource, id.to_string()));
    case Method::put:
    case Method::patch:
      return write_with_body(backend, request, reply,
                             [=, merge = request.method == Method::patch](auto& transaction, auto& body) {
                               return update_object(transaction, *resource, id, body, merge);
                             });
    case Method::erase:
      return write(backend, reply, [=](Transaction& transaction) {
        erase_object(transaction, resource->kind, id);
        return Response{204};
      });
    default: return reply(refuse_method("GET, PUT, PATCH, DELETE"));
  }
}

}  // namespace

void serve_neutron(const Backend& backend, const Request& request, Segments path, const Reply& reply) {
  const Resource* resource = path.empty() ? nullptr : collection_at(path.front());
  if (resource == nullptr || path.size() > 2) return reply(refuse_path(request));
  if (path.size() == 2) {
    const auto id = Uuid::parse(path[1]);
    if (id) return serve_object(backend, request, resource, *id, reply);
    return reply(request.method == Method::get ? no_such_object(*resource, path[1])
                                               : refuse(400, "id: " + id.error().message));
  }
  if (request.method == Method::get) return reply(list_objects(backend, *resource, request));
  if (request.method != Method::post) return reply(refuse_method("GET, POST"));
  write_with_body(backend, request,
                  resource->kind == Kind::network ? releasing_after_full_sync(backend, reply) : reply,
                  [resource](Transaction& transaction, json::object& body) {
                    return post_objects(transaction, *resource, body);
                  });
}

}  // namespace weft::api
