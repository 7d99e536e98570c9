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

Response no_such_object(const Collection& collection, std::string_view id) {
  return refuse(404, fmt::format("{} {} could not be found", collection.singular(), quote(id)));
}

Response list_objects(const Backend& backend, const Collection& collection, const Request& request) {
  Presenter presenter(backend, collection.kind);
  std::string body = fmt::format(R"({{"{}":[)", collection.plural);
  for (const auto& [key, document] : backend.documents.all(collection.kind)) {
    if (!passes_filters(document, request)) continue;
    if (body.back() != '[') body += ',';
    body += presenter.text(key, document);
  }
  return {200, std::move(body += "]}")};
}

Response show_object(const Backend& backend, const Collection& collection, const std::string& key) {
  const model::Document* document = backend.documents.find(collection.kind, key);
  if (document == nullptr) return no_such_object(collection, key);
  return {200, fmt::format(R"({{"{}":{}}})", collection.singular(),
                           Presenter(backend, collection.kind).text(key, *document))};
}

Response post_objects(Transaction& transaction, const Collection& collection, json::object& body) {
  json::value* one = body.if_contains(collection.singular());
  json::value* many = body.if_contains(collection.plural);
  if (one != nullptr && many == nullptr) {
    const auto staged = stage_object(transaction, collection, *one);
    if (!staged) return refuse(400, fmt::format("{}: {}", collection.singular(), staged.error().message));
    return respond(wrap(collection.singular(), std::move(*one)), 201);
  }
  if (one != nullptr || many == nullptr || !many->is_array()) {
    return refuse(400, fmt::format(R"(the body must be {{"{}": OBJECT}} or {{"{}": LIST}})",
                                   collection.singular(), collection.plural));
  }
  if (many->get_array().size() > largest_batch)
    return refuse(400, fmt::format("{}: a batch has at most {} objects", collection.plural, largest_batch));
  for (size_t i = 0; i < many->get_array().size(); ++i) {
    const auto staged = stage_object(transaction, collection, many->get_array()[i]);
    if (!staged) return refuse(400, fmt::format("{}[{}]: {}", collection.plural, i, staged.error().message));
  }
  return respond(wrap(collection.plural, std::move(*many)), 201);
}

Response update_object(Transaction& transaction, const Collection& collection, const Uuid& id,
                       json::object& body, bool keep_all) {
  json::value* value = body.if_contains(collection.singular());
  if (value == nullptr || !value->is_object()) {
    return refuse(400, fmt::format(R"(the body must be {{"{}": OBJECT}})", collection.singular()));
  }
  json::object& object = value->get_object();
  if (const json::value* own = object.if_contains("id");
      own != nullptr && Uuid::parse(plain_text(*own)) != id) {
    return refuse(400, fmt::format("{}: id: differs from the one in the path", collection.singular()));
  }
  const auto old = find_object(transaction.documents(), collection.kind, id.to_string());
  if (!old) return no_such_object(collection, id.to_string());
  for (const auto& [name, kept] : *old) {
    if (keep_all || std::ranges::count(collection.cleared, std::string_view(name)) == 0) {
      object.emplace(name, kept);
    }
  }
  const auto staged = stage_object(transaction, collection, *value);
  if (!staged) return refuse(400, fmt::format("{}: {}", collection.singular(), staged.error().message));
  return respond(wrap(collection.singular(), std::move(*value)));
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

void serve_object(const Backend& backend, const Request& request, const Collection* collection,
                  const Uuid& id, const Reply& reply) {
  switch (request.method) {
    case Method::get: return reply(show_object(backend, *collection, id.to_string()));
    case Method::put:
    case Method::patch:
      return write_with_body(backend, request, reply,
                             [=, merge = request.method == Method::patch](auto& transaction, auto& body) {
                               return update_object(transaction, *collection, id, body, merge);
                             });
    case Method::erase:
      return write(backend, reply, [=](Transaction& transaction) {
        erase_object(transaction, collection->kind, id);
        return Response{204};
      });
    default: return reply(refuse_method("GET, PUT, PATCH, DELETE"));
  }
}

}  // namespace

void serve_neutron(const Backend& backend, const Request& request, Segments path, const Reply& reply) {
  const Collection* collection = path.empty() ? nullptr : collection_at(path.front());
  if (collection == nullptr || path.size() > 2) return reply(refuse_path(request));
  if (path.size() == 2) {
    const auto id = Uuid::parse(path[1]);
    if (id) return serve_object(backend, request, collection, *id, reply);
    return reply(request.method == Method::get ? no_such_object(*collection, path[1])
                                               : refuse(400, "id: " + id.error().message));
  }
  if (request.method == Method::get) return reply(list_objects(backend, *collection, request));
  if (request.method != Method::post) return reply(refuse_method("GET, POST"));
  write_with_body(backend, request,
                  collection->kind == Kind::network ? releasing_after_full_sync(backend, reply) : reply,
                  [collection](Transaction& transaction, json::object& body) {
                    return post_objects(transaction, *collection, body);
                  });
}

}  // namespace weft::api
