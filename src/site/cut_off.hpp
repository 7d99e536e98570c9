// Which running guests a change takes off the network.
#pragma once

#include <boost/json/array.hpp>

#include "net/derivation.hpp"

namespace weft::site {

/// The ports that are plugged in and pass traffic before a change.
class WorkingPorts {
 public:
  explicit WorkingPorts(const net::Derivation& before);
  /// For a port that works, though Weft does not know it.
  void add(const Uuid& id, std::string host) { ports_.push_back({id, "", std::move(host)}); }
  /// Those that no longer work, as the API shows them.
  boost::json::array cut_off(const net::Derivation& after) const;

 private:
  struct Port {
    Uuid id;
    std::string name;
    std::string host;
  };

  std::vector<Port> ports_;
};

}  // namespace weft::site
