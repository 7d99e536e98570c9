#include "api/intent.hpp"

#include <boost/json/parse.hpp>

#include "store/shared.hpp"

namespace weft::api {

void show(const Backend& backend, const Reply& reply, std::function<Response()> view) {
  backend.when_settled([reply, make = std::move(view)] { guarded(reply, [&] { reply(make()); }); });
}

void write(const Backend& backend, const Reply& reply, std::function<Response(Transaction&)> operation) {
  const auto response = std::make_shared<Response>();
  backend.writer.submit(
      [response, run = std::move(operation)](Transaction& transaction) {
        *response = run(transaction);
        return !response->is_refusal();
      },
      [response, reply](const Result<>& stored) {
        reply(stored ? std::move(*response) : refuse_unstored(stored.error()));
      });
}

Response refuse_unstored(const Error& why) {
  return refuse(503, (why == store::outcome_unknown ? "" : "nothing was changed: ") + why.message);
}

json::object object_of(const model::Document& document) {
  return std::move(json::parse(document.text()).as_object());
}

std::optional<json::object> find_object(const model::Documents& documents, Kind kind, std::string_view key) {
  const model::Document* document = documents.find(kind, key);
  return document != nullptr ? std::optional(object_of(*document)) : std::nullopt;
}

Result<> stage_set(Transaction& transaction, Kind kind, std::string_view key, const json::value& value,
                   Author author) {
  auto change = model::Change::set(kind, key, value, author, transaction.documents().find(kind, key));
  if (!change) return std::unexpected(change.error());
  transaction.stage(std::move(*change));
  return {};
}

void stage_erase(Transaction& transaction, Kind kind, std::string_view key) {
  transaction.stage(model::Change::erase(kind, key).value());
}

}  // namespace weft::api
