// The routes that BGP neighbours have sent. This is their only copy.
#pragma once

#include <boost/unordered_map.hpp>
#include <deque>
#include <map>

#include "engine/table.hpp"
#include "model/target_index.hpp"

namespace weft::model {

/// Less is better, and equal paths can share traffic (RFC 4271 section 9.1.2.2, steps a to d).
struct PathRank {
  uint32_t local_pref = 100;
  uint32_t med = 0;
  uint16_t as_path_length = 0;
  uint8_t origin = 0;
  bool internal = true;

  std::strong_ordering operator<=>(const PathRank& other) const {
    return std::tie(other.local_pref, as_path_length, origin, med, internal) <=>
           std::tie(local_pref, other.as_path_length, other.origin, other.med, other.internal);
  }
  bool operator==(const PathRank&) const = default;
};

/// Orders paths of equal rank; less is better (RFC 4456 section 9).
struct TieBreak {
  /// The ORIGINATOR_ID, or else the peer's BGP identifier.
  Ipv4 originator;
  uint8_t cluster_length = 0;
  IpAddress peer;
  auto operator<=>(const TieBreak&) const = default;
};

/// What the routes of one UPDATE have in common. The RIB holds each distinct value once.
struct PathAttributes {
  bgp::Forwarding forwarding;
  PathRank rank;
  TieBreak tie_break;
  // What a change of the neighbour's policy needs, to judge the path again.
  uint32_t offered_local_pref = bgp::default_local_pref;
  /// How often the AS path has Weft's AS.
  uint8_t own_as_count = 0;
  bool operator==(const PathAttributes&) const = default;
};

/// What one peer says about one route.
class Path {
 public:
  const PathAttributes& attributes() const { return shared_->first; }
  const bgp::Forwarding& forwarding() const { return shared_->first.forwarding; }
  const PathRank& rank() const { return shared_->first.rank; }
  const TieBreak& tie_break() const { return shared_->first.tie_break; }
  const IpAddress& peer() const { return tie_break().peer; }

  bgp::Labels labels;
  /// Kept from an earlier session (RFC 4724). For views only: a change to it wakes no rule.
  bool stale = false;

 private:
  friend class Rib;
  friend class Paths;
  /// Attributes, and the number of paths that use them.
  using Shared = std::pair<const PathAttributes, size_t>;

  /// Waits for the sweep, and is no longer counted.
  bool condemned_ = false;
  Shared* shared_ = nullptr;
};

/// The paths of one route, in the order of their peers. The usual single one needs no allocation.
class Paths {
 public:
  const Path* begin() const { return several_ ? several_->data() : &only_; }
  const Path* end() const { return begin() + size(); }
  size_t size() const { return several_ ? several_->size() : static_cast<size_t>(only_.shared_ != nullptr); }
  bool empty() const { return size() == 0; }

 private:
  friend class Rib;
  Path* from(const IpAddress& peer);
  std::span<Path> all() { return {several_ ? several_->data() : &only_, size()}; }
  void add(const Path& path);
  void remove(const Path& path);

  Path only_;
  std::unique_ptr<std::vector<Path>> several_;
};

class Rib : public engine::Table<bgp::RouteKey> {
 public:
  using Value = Paths;
  using Table::Table;

  struct Entry {
    bgp::RouteKey key;
    Paths paths;
  };
  struct Count {
    size_t fresh = 0;
    size_t stale = 0;
  };

  /// Null when no peer has the route. Valid until the RIB next changes.
  const Paths* peek(const bgp::RouteKey& key) const;
  /// Visits each path to `prefix` that has the target. A rule then depends on that one key of by_target.
  void for_each_path(const Rt& target, const Prefix& prefix,
                     const std::function<void(const bgp::RouteKey&, const Path&)>& visit) const;

  // These are not for rules. The order of entries is arbitrary.
  auto begin() const {
    note_scan();
    return entries_.begin();
  }
  auto end() const { return entries_.end(); }
  size_t size() const { return index_.size(); }
  /// Leaves out the paths that wait for the sweep.
  void for_each_path_from(const IpAddress& peer,
                          const std::function<void(const bgp::RouteKey&, const Path&)>& visit) const;
  Count count(const IpAddress& peer, bgp::Family family) const;
  size_t attribute_sets() const { return attributes_.size(); }
  /// Grows with each change that rules can see.
  uint64_t version() const { return version_; }

  /// Adds or replaces the paths of the peer that `attributes` names.
  void announce(const PathAttributes& attributes, std::span<const bgp::Route> routes);
  void withdraw(const IpAddress& peer, const bgp::RouteKey& key);

  // These three only set flags, so they are quick on a full table. sweep() does the removing.
  /// Also condemns what was stale already (RFC 4724 section 4.2).
  void mark_stale(const IpAddress& peer, bgp::Family family);
  void condemn_stale(const IpAddress& peer, bgp::Family family);
  void condemn_all(const IpAddress& peer, bgp::Family family);

  /// Looks at up to `budget` entries, and removes the condemned paths that were not announced again.
  void sweep(size_t budget);
  bool needs_sweep() const { return condemned_ != 0; }

  TargetIndex by_target{engine()};

 private:
  /// Where an entry is. It carries the key's hash, so that the index grows without reading any entry.
  struct Slot {
    mutable uint32_t position;
    uint32_t hash;
  };
  struct Probe {
    const bgp::RouteKey* key;
    uint32_t hash;
  };
  struct SlotHash {
    using is_transparent = void;
    size_t operator()(const auto& slot) const { return slot.hash; }
  };
  struct SlotEqual {
    using is_transparent = void;
    const std::deque<Entry>* entries;
    bool operator()(Slot a, Slot b) const { return a.position == b.position; }
    bool operator()(Probe a, Slot b) const {
      return a.hash == b.hash && *a.key == (*entries)[b.position].key;
    }
  };
  using Counts = std::array<Count, bgp::all_families.size()>;

  static Probe probe_for(const bgp::RouteKey& key) { return {&key, static_cast<uint32_t>(hash_of(key))}; }
  Entry& find_or_add(const bgp::RouteKey& key);
  void remove(Entry& entry, const Path& path);
  void uncount(const Path& path, Count& count);
  void release(Path::Shared& shared);
  template <class Visit>
  void for_each_counted(const IpAddress& peer, bgp::Family family, Visit visit);

  /// Has no gaps: the last entry takes the place of one that goes.
  std::deque<Entry> entries_;
  boost::unordered_flat_set<Slot, SlotHash, SlotEqual> index_{0, SlotHash{}, SlotEqual{&entries_}};
  boost::unordered_map<PathAttributes, size_t, Hash> attributes_;
  std::map<IpAddress, Counts> counts_;
  size_t condemned_ = 0;
  /// The sweep goes down from here, and starts again at the top while any path is condemned.
  size_t sweep_position_ = 0;
  uint64_t version_ = 0;
};

}  // namespace weft::model
