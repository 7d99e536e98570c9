// weft's command line. CLI11 is slow to compile, so only this file includes it.
#include <CLI/CLI.hpp>
#include <boost/json/serialize.hpp>
#include <span>

#include "base/data_dir.hpp"
#include "base/ids.hpp"
#include "base/text.hpp"
#include "cli/backup.hpp"
#include "cli/edits.hpp"
#include "cli/plug.hpp"
#include "cli/site_files.hpp"
#include "cli/tables.hpp"

namespace weft::cli {
namespace {

class Program {
 public:
  Program() {
    app_.set_version_flag("--version", "weft " WEFT_VERSION);
    app_.add_option("--url", url_, "Where weftd's API is")->envname("WEFT_URL")->capture_default_str();
    app_.add_option("--data-dir", data_dir_,
                    "weftd's data directory, for its password if WEFT_PASSWORD is unset")
        ->capture_default_str();
    app_.add_option("--user", user_, "admin, or reader, who can change nothing")
        ->envname("WEFT_USER")
        ->capture_default_str();
    app_.add_option("--ca", ca_, "For https: the authority that signed weftd's certificate")
        ->envname("WEFT_CA")
        ->type_name("FILE");
    app_.add_flag("--json", json_, "Print the API's JSON in place of a table");
    app_.fallthrough();
    app_.require_subcommand(0, 1);
    add_site_files();
    add_views();
    add_bgp_sessions();
    add_bgp_routes();
    add_vpns();
    add_tunnel_endpoints();
    add_hosts();
    add_bridging();
    add_storage();
    app_.footer("Examples:\n  weft status\n  weft fib --vrf 100:1\n  weft bgp-nbr --help");
  }

  int run(std::span<char*> arguments) {
    std::vector<std::string> reversed(arguments.rbegin(), arguments.rend());
    // NetVirt's short flags of several letters, which CLI11 cannot declare.
    std::ranges::replace(reversed, "-af", "--addr-family");
    std::ranges::replace(reversed, "-sub", "--subnet");
    try {
      app_.parse(reversed);
    } catch (const CLI::ParseError& error) {
      return app_.exit(error) == 0 ? 0 : usage_error;
    }
    if (offline_) {
      offline_();
      return 0;
    }
    if (!chosen_) {
      fmt::print(stderr, "{}", app_.help());
      return usage_error;
    }
    chosen_(connect());
    return 0;
  }

 private:
  using Action = std::function<void(const Client&)>;
  using Render = std::string (*)(const json::value&);
  static constexpr int usage_error = 2;

  Client connect() const { return {url_, data_dir_, user_, ca_}; }

  CLI::App& group(const std::string& name, const std::string& purpose) {
    return *app_.add_subcommand(name, purpose)->require_subcommand(0, 1);
  }

  CLI::App& command(CLI::App& parent, const std::string& name, const std::string& purpose,
                    std::string_view example, Action action) {
    CLI::App& added = *parent.add_subcommand(name, purpose);
    added.footer(fmt::format("Example:\n  weft {}", example));
    added.callback([this, run = std::move(action)] { chosen_ = run; });
    return added;
  }

  /// One of NetVirt's console commands, whose verb may stand anywhere among the flags.
  CLI::App& console_command(const std::string& name, const std::string& purpose, std::string_view example,
                            void (*edit)(const Client&, const Options&),
                            const std::vector<std::string>& verbs = {"add", "del"}) {
    CLI::App& added =
        command(app_, name, purpose, example, [this, edit](const Client& client) { edit(client, options_); });
    added.add_option("action", options_.action, "What to do")->required()->check(CLI::IsMember(verbs));
    return added;
  }

  static CLI::Option* add_list(CLI::App& to, const std::string& flags, std::vector<std::string>& values,
                               const std::string& purpose) {
    return to.add_option(flags, values, purpose + "; may be repeated")
        ->allow_extra_args(false)
        ->delimiter(',');
  }

  void print(const json::value& answer, Render render) const {
    fmt::print("{}", json_ ? json::serialize(answer) + "\n" : render(answer));
  }

  Action show(const std::string& path, Render render) {
    return [this, path, render](const Client& client) { print(client.get(path), render); };
  }

  void show_fib(const Client& client) const {
    std::string path = "/v1/fib?vrf=" + escape(options_.rd);
    if (!options_.type.empty()) path += "&family=" + escape(options_.type);
    if (!options_.prefix.empty()) path += "&prefix=" + escape(options_.prefix);
    print(client.get(path), fib_table);
  }

  void add_site_file_command(const std::string& verb, const std::string& purpose, Render render) {
    auto& added =
        command(app_, verb, purpose, verb + " -f site.yaml", [this, verb, render](const Client& client) {
          print(client.call("POST", "/v1/" + verb, site_request(files_, prune_)), render);
        });
    added.add_option("-f,--file", files_, "Site files, in YAML or JSON; - is standard input")->required();
    added.add_flag("--prune", prune_,
                   "Delete what the files' owners made earlier and the files no longer have");
  }

  void add_site_files() {
    add_site_file_command("apply", "Make the site match site files, all at once or not at all", applied_text);
    add_site_file_command("plan", "Show the objects, routes and flows that apply would change", plan_text);
    command(app_, "export", "Print the site as a site file", "export > site.yaml",
            [this](const Client& client) {
              const json::value answer =
                  client.get("/v1/export" + (options_.name.empty() ? "" : "?owner=" + escape(options_.name)));
              fmt::print("{}", json_ ? json::serialize(answer.at("site")) + "\n" : exported_text(answer));
            })
        .add_option("--owner", options_.name, "Only what the site files of this owner made");

    auto& plugging =
        command(app_, "plug", "On a hypervisor: attach an interface as a port", "plug web1 tap0", {});
    plugging.add_option("port", options_.name, "Its name, or its id, which needs no access to weftd")
        ->required();
    plugging.add_option("interface", interface_, "The guest's tap or veth on this machine")->required();
    plugging.callback([this] {
      const auto id = Uuid::parse(options_.name);
      offline_ = [this, id] { plug(id ? id->to_string() : find_port(connect(), options_.name), interface_); };
    });
  }

  void add_views() {
    command(app_, "status", "Show hosts, BGP sessions and problems", "status --json",
            show("/v1/status", status_tables));

    auto& fib = command(app_, "fib", "Show the routes of each VRF", "fib --vrf 100:1 --family ipv6",
                        [this](const Client& client) { show_fib(client); });
    fib.add_option("--vrf,--rd", options_.rd, "Only this VRF: an RD, or a VPN's or router's name or id");
    fib.add_option("--family,--addr-family", options_.type, "Only ipv4 or ipv6");
    fib.add_option("--prefix,--subnet", options_.prefix, "Only the routes inside this prefix");

    command(app_, "sync", "Wait until every connected switch has confirmed all changes", "sync --timeout 10",
            [this](const Client& client) { client.get("/v1/sync?timeout=" + escape(timeout_)); })
        .add_option("--timeout", timeout_, "Seconds to wait")
        ->capture_default_str();

    auto& bgp = group("bgp", "Show or reset BGP sessions");
    command(bgp, "neighbors", "Show each neighbour's session", "bgp neighbors",
            show("/v1/bgp/neighbors", neighbor_table));
    command(bgp, "reset", "End a session and start a new one", "bgp reset 192.0.2.1",
            [this](const Client& client) {
              client.call("POST", fmt::format("/v1/bgp/neighbors/{}/reset", escape(options_.address)));
            })
        .add_option("address", options_.address, "The neighbour")
        ->required();
  }

  void add_bgp_sessions() {
    auto& router = console_command("bgp-rtr", "Start BGP with an AS, or stop it",
                                   "bgp-rtr add --as-number 65001 --router-id 192.0.2.10", edit_bgp_router);
    router.add_option("-a,--as-number", options_.as, "Weft's AS");
    router.add_option("-r,--router-id", options_.router_id, "The BGP identifier, an IPv4 address");
    router.add_option("-s,--stale-path-time", options_.stale_time,
                      "Seconds that routes outlive a restart (360)");
    const std::map<std::string, std::string> switches{{"on", "true"}, {"off", "false"}};
    router.add_option("-f,--f-bit", options_.forwarding_bit, "Say that forwarding outlives a restart (true)")
        ->transform(CLI::Transformer(switches, CLI::ignore_case).description(""));
    router.add_option("--keepalive", options_.keepalive, "Seconds between keepalives (60)");
    router.add_option("--hold-time", options_.hold_time, "Seconds of silence that end a session (180)");

    auto& neighbor =
        console_command("bgp-nbr", "Add, replace or delete a BGP neighbour",
                        "bgp-nbr add --ip-address 192.0.2.1 --as-number 65001", edit_bgp_neighbor);
    neighbor.add_option("-i,--ip-address", options_.address, "Its address")->required();
    neighbor.add_option("-a,--as-number", options_.as, "Its AS");
    neighbor.add_option("-p,--tcp-md5-password", options_.md5_password, "The TCP MD5 key")
        ->envname("WEFT_MD5_PASSWORD");
    neighbor.add_option("-e,--ebgp-multihop", options_.multihop, "How many hops away it may be");
    neighbor.add_option("-u,--update-source", options_.source, "The local address to connect from");
    add_list(neighbor, "-f,--address-family", options_.families, "vpnv4, vpnv6, evpn or ipv6-unicast (all)");
    neighbor.add_option("--port", options_.port, "Its TCP port (179)");
    neighbor.add_option("--prefix-limit", options_.prefix_limit, "The most routes that it may send");
  }

  void add_bgp_routes() {
    auto& vrf = console_command(
        "bgp-vrf", "Add to or delete from a VRF that is given by its RD",
        "bgp-vrf --rd 100:1 --import-rt 100:1 --export-rt 100:1 --afi 2 --safi 128 add", edit_bgp_vrf);
    vrf.add_option("-r,--rd", options_.rd, "The route distinguisher")->required();
    add_list(vrf, "-i,--import-rt,--import-rts", options_.import_targets, "A route target to import");
    add_list(vrf, "-e,--export-rt,--export-rts", options_.export_targets, "A route target to export");
    vrf.add_option("--afi", options_.afi, "1 for IPv4, 2 for IPv6 (both)")->check(CLI::IsMember({"1", "2"}));
    vrf.add_option("--safi", options_.safi, "128, for MPLS VPN");
    add_list(vrf, "--addr-family", options_.families, "IPV_4 or IPV_6, in place of --afi");

    auto& network = console_command(
        "bgp-network", "Advertise a prefix in a VRF, or stop",
        "bgp-network --rd 100:1 --prefix 2001:db8:9::/64 --nexthop 192.0.2.20 --label 5000 --afi 2 add",
        edit_bgp_network);
    network.add_option("-r,--rd", options_.rd, "The VRF's route distinguisher")->required();
    network.add_option("-p,--prefix", options_.prefix, "The prefix")->required();
    network.add_option("-n,--nexthop", options_.next_hop, "The IPv4 tunnel end that serves it");
    network.add_option("-l,--label", options_.label, "Its MPLS label there");
    network.add_option("-a,--afi", options_.afi, "1 for IPv4, 2 for IPv6 (the prefix's)");

    auto& multipath = console_command("multipath", "Spread traffic over equal BGP paths",
                                      "multipath enable\n  weft multipath setmaxpath --rd 100:1 --maxpath 4",
                                      edit_multipath, {"enable", "disable", "setmaxpath"});
    add_list(multipath, "-f,--address-family", options_.families, "vpnv4, vpnv6 or evpn (vpnv4 and vpnv6)");
    multipath.add_option("-r,--rd", options_.rd, "The VRF, for setmaxpath");
    multipath.add_option("-n,--maxpath", options_.max_paths, "From 1 to 64, for setmaxpath");
  }

  void add_members(CLI::App& to) {
    add_list(to, "--router", options_.routers, "A router, by name or id");
    add_list(to, "--network", options_.networks, "A network, by name or id");
  }

  void create_and_show_vpn(const Client& client) const {
    print(json::object{{"id", create_vpn(client, options_)}},
          [](const json::value& made) { return std::string(made.at("id").as_string()) + "\n"; });
  }

  void add_vpns() {
    auto& vpn = group("vpn", "List, create and delete VPNs, and choose their routers and networks");
    command(vpn, "list", "Show all VPNs", "vpn list", show("/controller/nb/v2/neutron/bgpvpns", vpn_table));

    auto& create = command(vpn, "create", "Create a VPN and print its id",
                           "vpn create blue --rd 100:1 --rt 100:1 --router blue-router",
                           [this](const Client& client) { create_and_show_vpn(client); });
    create.add_option("name", options_.name, "Its name")->required();
    create.add_option("--id", options_.id, "Its UUID (a new one)");
    create.add_option("--type", options_.type, "l3, or l2 for an EVPN (l3)")
        ->check(CLI::IsMember({"l3", "l2"}));
    add_list(create, "--rd", options_.rds, "A route distinguisher")->required();
    add_list(create, "--rt", options_.targets, "A route target to import and export");
    add_list(create, "--import-rt", options_.import_targets, "A route target to import");
    add_list(create, "--export-rt", options_.export_targets, "A route target to export");
    create.add_option("--l3vni", options_.vni, "Route over VXLAN with this VNI, in place of MPLS over GRE");
    add_members(create);

    command(vpn, "delete", "Delete a VPN", "vpn delete blue",
            [this](const Client& client) { delete_vpn(client, options_); })
        .add_option("vpn", options_.name, "Its name or id")
        ->required();
    for (const bool add : {true, false}) {
      const std::string verb = add ? "associate" : "dissociate";
      auto& edit = command(vpn, verb, add ? "Put routers or networks in a VPN" : "Take them out again",
                           fmt::format("vpn {} blue --router blue-router", verb),
                           [this, add](const Client& client) { edit_vpn_members(client, options_, add); });
      edit.add_option("vpn", options_.name, "Its name or id")->required();
      add_members(edit);
    }
  }

  void add_tunnel_endpoints() {
    auto& endpoints =
        group("tunnel-endpoint", "List, add and delete the gateways that may send tunnel packets");
    command(endpoints, "list", "Show the gateways that were added", "tunnel-endpoint list",
            show("/restconf/config/itm:dc-gateway-ip-list", tunnel_endpoint_table));
    for (const bool add : {true, false}) {
      const std::string verb = add ? "add" : "del";
      auto& edit =
          command(endpoints, verb, add ? "Add a gateway" : "Delete a gateway",
                  fmt::format("tunnel-endpoint {} 192.0.2.1", verb),
                  [this, add](const Client& client) { edit_tunnel_endpoint(client, options_, add); });
      edit.add_option("address", options_.address, "Its IPv4 tunnel address")->required();
      edit.add_option("--type", options_.type, "mpls-over-gre or vxlan (mpls-over-gre)");
    }
  }

  void add_hosts() {
    auto& host = group("host", "List, drain and forget hypervisors");
    command(host, "list", "Show all hosts", "host list", show("/v1/hosts", host_table));
    const auto add = [&](const std::string& verb, const std::string& purpose) {
      command(host, verb, purpose, fmt::format("host {} compute1", verb),
              [this, verb](const Client& client) {
                client.call("POST", fmt::format("/v1/hosts/{}/{}", escape(options_.name), verb));
              })
          .add_option("host", options_.name, "Its name or id")
          ->required();
    };
    add("drain", "Move a host's gateway and subnet-route roles to others; its guests stay");
    add("undrain", "Let a host be given roles again");
    add("forget", "Drop a host that has gone for good, with its ports' routes");
  }

  void add_bridging() {
    // A subcommand's callback runs first, and has then made the choice.
    const auto view = [this](const std::string& name, const std::string& purpose,
                             Render render) -> CLI::App& {
      return *group(name, purpose).callback([this, run = show("/v1/" + name, render)] {
        if (!chosen_) chosen_ = run;
      });
    };
    command(view("evpn", "Show each EVPN's MACs and flood list", evpn_tables), "clear-duplicates",
            "Let MACs that were found to be duplicates move again", "evpn clear-duplicates",
            [](const Client& client) { client.call("POST", "/v1/evpn/clear-duplicates"); });
    command(view("l2gw", "Show hardware gateways, their bindings and their MACs", l2gw_tables), "forget",
            "Drop a device that has gone for good, with its MACs", "l2gw forget tor1",
            [this](const Client& client) {
              client.call("POST", fmt::format("/v1/l2gw/{}/forget", escape(options_.name)));
            })
        .add_option("device", options_.name, "Its name")
        ->required();
  }

  void add_storage() {
    command(app_, "cluster", "Show the members of the cluster, and which leads", "cluster",
            show("/v1/cluster", cluster_table));
    auto& save = command(app_, "backup", "Write all that is stored to a file", "backup weft.backup",
                         [this](const Client& client) { backup(client, file_, local_); });
    save.add_option("file", file_, "It will hold BGP passwords, so only its owner may read it")->required();
    save.add_flag("--local", local_, "Take this member's own copy, which may be old, and not the leader's");
    auto& load = command(app_, "restore", "Make a backup all that is stored", "restore weft.backup",
                         [this](const Client& client) { restore(client, file_, replace_); });
    load.add_option("file", file_, "What weft backup wrote")->required();
    load.add_flag("--replace", replace_, "Go on even if the store is not empty");
  }

  CLI::App app_{"Shows and configures a running weftd.", "weft"};
  std::string user_ = "admin";
  std::string ca_;
  std::string url_ = "http://127.0.0.1:8181";
  std::string data_dir_ = default_data_dir();
  std::string timeout_ = "30";
  std::string file_;
  bool json_ = false;
  bool local_ = false;
  bool replace_ = false;
  Options options_;
  std::vector<std::string> files_;
  bool prune_ = false;
  std::string interface_;
  Action chosen_;
  /// In place of chosen_, for a command that may need no weftd.
  std::function<void()> offline_;
};

}  // namespace
}  // namespace weft::cli

int main(int argc, char** argv) try {
  return weft::cli::Program().run(std::span(argv, argc).subspan(1));
} catch (const std::exception& error) {
  std::fprintf(stderr, "error: %s\n", error.what());
  return 1;
}
