// The API's answers as aligned text.
#pragma once

#include <string>

#include "base/json_field.hpp"

namespace weft::cli {

/// One value as text. Names come from tenants and switches, so none may steer the terminal.
std::string printable(const boost::json::value& item);
/// The same for a member, or empty if it is absent.
std::string member_text(const boost::json::value& object, std::string_view name);

std::string status_tables(const boost::json::value& answer);
std::string host_table(const boost::json::value& answer);
/// Empty if no port is cut off.
std::string cut_off_table(const boost::json::value& answer);
std::string cluster_table(const boost::json::value& answer);
std::string fib_table(const boost::json::value& answer);
std::string neighbor_table(const boost::json::value& answer);
std::string vpn_table(const boost::json::value& answer);
std::string evpn_tables(const boost::json::value& answer);
std::string l2gw_tables(const boost::json::value& answer);
std::string plan_tables(const boost::json::value& answer);
std::string tunnel_endpoint_table(const boost::json::value& answer);

}  // namespace weft::cli
