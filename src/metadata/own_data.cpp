#include "metadata/own_data.hpp"

#include <boost/json.hpp>

#include "base/json_field.hpp"
#include "net/core/schema.hpp"

namespace weft::metadata {
namespace {

namespace json = boost::json;

json::array ssh_keys_of(const json::value& port) {
  const json::value& keys = member_of(port, model::ssh_keys_field);
  if (keys.is_string()) return json::array(1, keys);
  return keys.is_array() ? keys.get_array() : json::array();
}

json::object openstack_description(const Uuid& id, const json::value& port, const std::string& name) {
  json::object keys;
  for (const json::value& key : ssh_keys_of(port)) keys[fmt::format("key{}", keys.size())] = key;
  json::object description{{"uuid", id.to_string()}, {"public_keys", std::move(keys)}};
  if (!name.empty()) description["name"] = description["hostname"] = name;
  return description;
}

/// cloud-init reads it as YAML, of which JSON is a part.
json::object nocloud_description(const Uuid& id, const json::value& port, const std::string& name) {
  json::object description{{"instance-id", id.to_string()}, {"public-keys", ssh_keys_of(port)}};
  if (!name.empty()) description["local-hostname"] = name;
  return description;
}

}  // namespace

Response own_data(const Uuid& id, const json::value& port, const std::string& name, const Request& request) {
  if (request.method != "GET") return {405, "only GET is served\n"};
  std::string_view path = std::string_view(request.target).substr(0, request.target.find('?'));
  if (path.ends_with('/')) path.remove_suffix(1);
  const json::string* user_data = member_of(port, model::user_data_field).if_string();
  Response user_data_file{200, user_data != nullptr ? std::string(*user_data) : "",
                          "application/octet-stream"};

  if (path.empty()) return {200, "meta-data\nuser-data\nvendor-data\nopenstack\n"};
  if (path == "/meta-data")
    return {200, json::serialize(nocloud_description(id, port, name)), "application/json"};
  if (path == "/user-data") return user_data_file;
  if (path == "/vendor-data") return {};
  if (path == "/openstack") return {200, "latest\n"};
  if (path == "/openstack/latest")
    return {200, user_data != nullptr ? "meta_data.json\nuser_data\n" : "meta_data.json\n"};
  if (path == "/openstack/latest/meta_data.json")
    return {200, json::serialize(openstack_description(id, port, name)), "application/json"};
  if (path == "/openstack/latest/user_data" && user_data != nullptr) return user_data_file;
  return {404, "there is no such metadata\n"};
}

}  // namespace weft::metadata
