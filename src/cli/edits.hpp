// The commands that change something. Values stay text: weftd checks them, and its refusal names the field.
#pragma once

#include <vector>

#include "cli/client.hpp"

namespace weft::cli {

/// The options of all commands. One that was not given is empty.
struct Options {
  std::string action;
  std::string name;
  std::string id;
  std::string address;
  std::string as;
  std::string router_id;
  std::string stale_time;
  std::string forwarding_bit;
  std::string keepalive;
  std::string hold_time;
  std::string md5_password;
  std::string multihop;
  std::string source;
  std::string port;
  std::string prefix_limit;
  std::string rd;
  std::string afi;
  std::string safi;
  std::string prefix;
  std::string next_hop;
  std::string label;
  std::string max_paths;
  std::string vni;
  std::string type;
  std::vector<std::string> families;
  std::vector<std::string> rds;
  std::vector<std::string> targets;
  std::vector<std::string> import_targets;
  std::vector<std::string> export_targets;
  std::vector<std::string> routers;
  std::vector<std::string> networks;
};

void edit_bgp_router(const Client& client, const Options& options);
void edit_bgp_neighbor(const Client& client, const Options& options);
void edit_bgp_vrf(const Client& client, const Options& options);
void edit_bgp_network(const Client& client, const Options& options);
void edit_multipath(const Client& client, const Options& options);
void edit_tunnel_endpoint(const Client& client, const Options& options, bool add);

/// Gives the new VPN's id.
std::string create_vpn(const Client& client, const Options& options);
void delete_vpn(const Client& client, const Options& options);
void edit_vpn_members(const Client& client, const Options& options, bool add);

}  // namespace weft::cli
