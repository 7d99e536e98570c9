// Keeps a wrong store from emptying a site.
//
// Each write of intent stores a revision under the name of the present run of weftd, and each switch and
// hardware gateway is stamped with the latest. A stamp that the store's history lacks comes from another
// store, or from a later state of this one. Whatever has such a stamp is held until the operator releases it.
#pragma once

#include <map>
#include <set>

#include "io/loop.hpp"
#include "model/state.hpp"
#include "net/reason.hpp"
#include "south/programming.hpp"
#include "views/backend.hpp"

namespace weft::daemon {

class Hold {
 public:
  /// `on_change` is called when an answer below may have changed.
  Hold(io::Loop& loop, const model::State& state, std::function<void()> on_change);

  /// Call on beginning to lead.
  void start_run();
  /// To be stored with a write of intent.
  model::Record next_revision() const;
  /// Once stored, these admit everything that has been stamped so far, connected or not.
  std::vector<model::Record> release() const;
  /// The run that wrote last, and its revision.
  std::string stamp() const;

  bool admits(HostId id, const model::Host& host, const south::Programming& found);
  bool admits(const std::string& device, const south::Programming& found);
  void host_left(HostId id) { leave({"host", id.to_string()}); }
  void device_left(const std::string& name) { leave({"device", name}); }

  /// The store is in doubt, so no advertisement may change.
  bool covers_peers() const;
  /// Just after the start: some known host has yet to show its stamp.
  bool awaits_hosts() const { return !unseen_.empty(); }
  std::vector<views::Held> held() const;

 private:
  using Key = net::Subject;

  struct Suspect {
    std::string name;
    south::Programming found;
    /// The store has a record of it.
    bool known = false;
    /// And of everything that it carries.
    bool accounted_for = false;
  };

  bool judge(const Key& key, Suspect suspect);
  /// Empty if it matches the store.
  std::string_view mismatch(const Suspect& suspect) const;
  /// As against a machine that was moved here from another site.
  bool casts_doubt_on_store(const Suspect& suspect) const;
  void leave(const Key& key);
  uint64_t newest_revision() const;
  uint64_t unused_revision() const;

  const model::State* state_;
  std::function<void()> on_change_;
  std::string run_;
  std::map<Key, Suspect> suspects_;
  std::set<Key> admitted_;
  /// Something has shown a stamp of this store's.
  bool vouched_for_ = false;
  HashSet<HostId> unseen_;
  io::Timer patience_;
};

}  // namespace weft::daemon
