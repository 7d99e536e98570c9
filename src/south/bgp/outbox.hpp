// What one session has yet to be told. It holds only keys, and looks up each route as it sends it.
#pragma once

#include <functional>

#include "base/hash.hpp"
#include "south/bgp/policy.hpp"
#include "wire/bgp/update.hpp"

namespace weft::south {

struct Advertisements {
  using Visit = std::function<void(const bgp::RouteKey&, const bgp::Advertisement&)>;
  std::function<void(const Visit&)> for_each;
  std::function<const bgp::Advertisement*(const bgp::RouteKey&)> find;
  /// While false no End-of-RIB is sent, since a peer then drops what it was told before a restart.
  bool complete = true;
};

/// Works in rounds, so that a key which keeps changing cannot hold up the others or End-of-RIB.
class BgpOutbox {
 public:
  /// The first round is the whole table, and then End-of-RIB.
  BgpOutbox(const Advertisements& source, const bgp::Dialect& dialect, ExportPolicy policy = {})
      : source_(&source), dialect_(dialect), policy_(std::move(policy)), whole_(dialect.families) {}

  /// Sends again what the old policy or the new one permits.
  void set_policy(ExportPolicy policy);
  void changed(std::span<const bgp::RouteKey> keys);
  void refresh(bgp::Family family) { whole_.insert(family); }
  bool empty() const { return pending() == 0 && whole_.empty() && !is_end_of_rib_due(); }
  size_t pending() const { return changed_.size() + round_.size(); }

  /// Appends the UPDATEs for up to `budget` keys. An error names routes that it withdrew instead.
  Result<> drain(Bytes& out, size_t budget);

 private:
  struct Item {
    /// Equal for routes that can share an UPDATE.
    uint32_t group;
    bgp::RouteKey key;
  };

  bool is_end_of_rib_due() const { return end_of_rib_unsent_ && source_->complete; }
  const bgp::Advertisement* find(const bgp::RouteKey& key) const {
    return policy_.permits(key) ? source_->find(key) : nullptr;
  }
  void start_round();

  const Advertisements* source_;
  bgp::Dialect dialect_;
  ExportPolicy policy_;
  /// The next round: some whole families, and some keys.
  bgp::FamilySet whole_;
  HashSet<bgp::RouteKey> changed_;
  /// Sent from the back.
  std::vector<Item> round_;
  bool end_of_rib_unsent_ = true;
};

}  // namespace weft::south
