#include "cli/requests.hpp"

#include "base/ids.hpp"

namespace weft::cli {

json::object leaves(std::initializer_list<std::pair<std::string_view, std::string_view>> all) {
  json::object given;
  for (const auto& [name, value] : all) {
    if (!value.empty()) given[name] = value;
  }
  return given;
}

json::array array_of(const std::vector<std::string>& texts) {
  return json::array(texts.begin(), texts.end());
}

json::object find_named(const Client& client, const std::string& kind, const std::string& name) {
  const std::string path = fmt::format("/controller/nb/v2/neutron/{}s", kind);
  if (Uuid::parse(name)) return client.get(path + "/" + name).at(kind).as_object();
  const json::array found = client.get(path + "?name=" + escape(name)).at(kind + "s").as_array();
  if (name.empty() || found.empty()) throw failure("no {} is named {}", kind, quote(name));
  if (found.size() > 1) throw failure("several {}s are named {}; use an id", kind, quote(name));
  return found.front().as_object();
}

std::string id_of(const Client& client, const std::string& kind, const std::string& name) {
  return Uuid::parse(name) ? name : std::string(find_named(client, kind, name).at("id").as_string());
}

}  // namespace weft::cli
