// How every API reads the state and writes the intent.
#pragma once

#include "api/json.hpp"
#include "views/backend.hpp"

namespace weft::api {

using model::Author;
using model::Kind;
using store::Transaction;

/// Replies with the view once the derived tables have settled.
void show(const Backend& backend, const Reply& reply, std::function<Response()> view);
/// Replies with the operation's response once its changes are durable. A refusal changes nothing.
void write(const Backend& backend, const Reply& reply, std::function<Response(Transaction&)> operation);
Response refuse_unstored(const Error& why);

json::object object_of(const model::Document& document);
std::optional<json::object> find_object(const model::Documents& documents, Kind kind, std::string_view key);

Result<> stage_set(Transaction& transaction, Kind kind, std::string_view key, const json::value& value,
                   Author author);
/// `key` must be valid for the kind.
void stage_erase(Transaction& transaction, Kind kind, std::string_view key);

}  // namespace weft::api
