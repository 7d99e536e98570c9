// A stream from an ovsdb-server: through the framer, into our copy of its database, and on to a plan.
#include <boost/json/serialize.hpp>

#include "fuzz.hpp"
#include "south/switch/inventory.hpp"
#include "south/switch/setup.hpp"
#include "wire/ovsdb/rpc.hpp"

namespace weft::fuzz {
namespace {

namespace json = boost::json;
using namespace south::vswitch;

/// The messages before the first error, when the stream arrives in pieces of this size.
std::vector<ovsdb::Message> messages_in(ByteView stream, size_t piece_size) {
  std::vector<ovsdb::Message> messages;
  ovsdb::Framer framer(8192);
  for (ByteReader in(stream); !in.empty();) {
    const Bytes piece = isolated(in.take(std::min(piece_size, in.remaining())));
    for (ByteView rest = piece; !rest.empty();) {
      auto message = framer.next(rest);
      if (!message) return messages;
      if (*message) messages.push_back(std::move(**message));
    }
  }
  return messages;
}

void manage(const Database& database, Attachments& attachments, const Touched& touched) {
  const Ipv4 tep{{192, 0, 2, 1}};
  plan_setup(database, {.setup = model::HostSetup{tep, {{{192, 0, 2, 2}}}}});
  const Bridge* bridge = database.integration_bridge();
  const auto id = bridge != nullptr ? host_id(*bridge) : std::nullopt;
  if (!id) return;
  require(!describe_host(database, *bridge, *id).names.empty(), "a host has a name");
  attachments.update(database, *bridge, touched.interfaces);
}

Uuid row_id(uint8_t number) { return {{number}}; }

void add_row(json::object& updates, std::string_view table, uint8_t number, std::string_view verb,
             json::value columns) {
  if (!updates.contains(table)) updates[table].emplace_object();
  updates[table].as_object()[row_id(number).to_string()].emplace_object()[verb] = std::move(columns);
}

}  // namespace

void run(ByteView input) {
  const auto messages = messages_in(input, input.size());
  require(messages_in(input, 61).size() == messages.size(),
          "framing does not depend on how a stream is split");
  Database database;
  Attachments attachments;
  for (const ovsdb::Message& message : messages) {
    std::ignore = ovsdb::check_transaction(message.content);
    const json::array* params = message.content.if_array();
    const auto touched =
        database.apply(params != nullptr && !params->empty() ? params->back() : message.content);
    if (!touched) return;
    manage(database, attachments, *touched);
  }
}

std::vector<Bytes> seeds() {
  using json::object;
  using ovsdb::map;
  const auto to = [](uint8_t number) { return ovsdb::uuid(row_id(number)); };
  object rows;
  add_row(rows, "Open_vSwitch", 1, "initial",
          object{{"external_ids", map({{"hostname", "a.example"}})},
                 {"other_config",
                  map({{"local_ip", "192.0.2.1"}, {"provider_mappings", "a:tap,b:br-int,c:eth1"}})}});
  add_row(rows, "Bridge", 2, "initial",
          object{{"name", "br-int"},
                 {"datapath_id", "0000000000000001"},
                 {"controller", to(3)},
                 {"ports", ovsdb::set({to(4), to(6)})}});
  add_row(rows, "Controller", 3, "initial", object{{"target", "tcp:192.0.2.9:6653"}});
  add_row(rows, "Port", 4, "initial", object{{"name", "tap"}, {"interfaces", to(5)}});
  add_row(rows, "Interface", 5, "initial",
          object{{"ofport", 1}, {"external_ids", map({{"iface-id", row_id(9).to_string()}})}});
  add_row(rows, "Port", 6, "initial",
          object{{"name", "weft-bc0000202"},
                 {"interfaces", to(7)},
                 {"external_ids", map({{"weft-owned", "true"}})}});
  add_row(rows, "Interface", 7, "initial",
          object{{"type", "vxlan"},
                 {"options", map({{"remote_ip", "192.0.2.2"}})},
                 {"bfd", map({{"enable", "true"}})},
                 {"bfd_status", map({{"state", "up"}})}});
  object changes;
  add_row(changes, "Interface", 5, "modify", object{{"ofport", 2}});
  add_row(changes, "Port", 6, "delete", nullptr);
  return {bytes_of(ovsdb::encode_reply(rows, 1) + ovsdb::encode_request("update2", {"id", changes}, nullptr)),
          bytes_of(ovsdb::encode_request("echo", {}, "probe")),
          bytes_of(ovsdb::encode_reply(json::array{object{{"error", "x"}, {"details", "y"}}, nullptr}, 2))};
}

}  // namespace weft::fuzz
