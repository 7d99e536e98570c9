// The API's answers as aligned text.
#pragma once

#include <boost/json/value.hpp>
#include <string>

namespace weft::cli {

std::string status_tables(const boost::json::value& answer);
std::string host_table(const boost::json::value& answer);
std::string cluster_table(const boost::json::value& answer);
std::string fib_table(const boost::json::value& answer);
std::string neighbor_table(const boost::json::value& answer);
std::string vpn_table(const boost::json::value& answer);
std::string evpn_tables(const boost::json::value& answer);
std::string l2gw_tables(const boost::json::value& answer);
std::string tunnel_endpoint_table(const boost::json::value& answer);

}  // namespace weft::cli
