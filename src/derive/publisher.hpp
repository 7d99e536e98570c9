// Turns what changed in the scopes into what changed for each host.
#pragma once

#include <functional>

#include "derive/outputs.hpp"

namespace weft::derive {

class Publisher {
 public:
  /// The pointers last as long as the call that passes them.
  struct Delta {
    std::vector<const of::Entry*> removed;
    std::vector<const of::Entry*> added;
  };

  explicit Publisher(Outputs& outputs) : outputs_(&outputs) {}

  /// Call only while the engine is settled.
  void publish(const std::function<void(HostId, const Delta&)>& send);
  /// All that a host should hold, as of the last publish().
  void for_each_entry(HostId host, const std::function<void(const of::Entry&)>& visit) const;

 private:
  Outputs* outputs_;
  HashMap<Scope, HashSet<HostId>> hosts_;
};

}  // namespace weft::derive
