// A backup: as it is, and as the records between a valid head and checksum. What restores must also derive.
#include "fuzz.hpp"
#include "model/snapshot.hpp"
#include "net/derivation.hpp"
#include "store/archive.hpp"

namespace weft::fuzz {
namespace {

using model::Kind;
using model::Record;

constexpr std::string_view head = "{\"weft_backup\":2}\n";

std::string sealed(std::string_view lines) {
  const std::string text = fmt::format("{}{}", head, lines);
  return text + fmt::format("{{\"checksum\":\"{:016x}\"}}\n", hash_of(std::string_view(text)));
}

/// All that is stored once the records have been restored and derived from. Nothing if they are refused.
std::optional<std::vector<Record>> restored(const std::vector<Record>& records) {
  model::State state;
  model::Documents documents;
  net::Derivation derivation(state, {});
  for (const Record& record : records) {
    if (!model::apply(state, record)) return std::nullopt;
    documents.apply(record);
  }
  state.engine.run();
  return model::all_records(state, documents);
}

std::string id(uint8_t number) { return Uuid{{number}}.to_string(); }

std::vector<Record> observations() {
  model::State state;
  state.hosts.set({1}, {.names = {"host"}, .tep = Ipv4{{192, 0, 2, 1}}, .provider_ports = {{"wire", {900}}}});
  const std::pair plug(HostId{1}, Uuid{{3}});
  state.plugs.set(plug, {{3}, 1});
  const std::pair learnt(Uuid{{1}}, address("10.0.0.9"));
  state.learnt.set(learnt, {});
  state.vteps.set("tor", {.tep = Ipv4{{192, 0, 2, 2}}, .ports = {"eth1"}});
  return {model::host_record(state, {1}), model::plug_record(state, plug),
          model::learnt_record(state, learnt), model::vtep_record(state, "tor")};
}

Record port(uint8_t number, std::string_view more) {
  return {Kind::port, id(number),
          fmt::format(R"({{"network_id":"{0}","mac_address":"02:00:00:00:00:0{1}",)"
                      R"("fixed_ips":[{{"subnet_id":"{2}","ip_address":"10.0.0.{1}"}}]{3}}})",
                      id(1), number, id(2), more)};
}

}  // namespace

void run(ByteView input) {
  std::ignore = store::read_archive(chars_of(input));
  const auto records = store::read_archive(sealed(chars_of(input)));
  if (!records) return;
  require(store::read_archive(store::write_archive(*records)) == *records, "records survive an archive");
  if (const auto stored = restored(*records))
    require(restored(*stored).has_value(), "a backup of what was restored restores");
}

std::vector<Bytes> seeds() {
  std::vector<Record> records = observations();
  records.insert(
      records.end(),
      {{Kind::network, id(1), "{}", model::Author::neutron},
       {Kind::subnet, id(2), fmt::format(R"({{"network_id":"{}","cidr":"10.0.0.0/24"}})", id(1))},
       port(3, ""),
       {Kind::router, id(4), "{}", model::Author::site_file},
       port(5, fmt::format(R"(,"device_owner":"network:router_interface","device_id":"{}")", id(4))),
       {Kind::vpn, id(6), fmt::format(R"({{"route_distinguishers":["1:1"],"routers":["{}"]}})", id(4))}});
  const std::string whole = store::write_archive(restored(records).value());
  const std::string lines = whole.substr(head.size(), whole.size() - sealed("").size());
  require(sealed(lines) == whole, "the fuzzer seals as Weft does");
  return {bytes_of(whole), bytes_of(lines), bytes_of(R"(["port","x","weft"])")};
}

}  // namespace weft::fuzz
