// The cluster's store. All talk with etcd is on a thread of its own, so that a long turn of the daemon's loop
// does not cost it the lease.
#include <future>
#include <thread>

#include "base/log.hpp"
#include "store/etcd/committer.hpp"
#include "store/etcd/lease.hpp"
#include "store/etcd/replica.hpp"

namespace weft::store {
namespace etcd {
namespace {

using Records = std::vector<model::Record>;

/// A daemon whose loop stands still for this long leaves the cluster until it moves again.
constexpr std::chrono::seconds longest_stall{30};
constexpr std::string_view full_etcd = "etcd is full: compact and defragment it, and disarm its alarm";

/// This member's part in the cluster. It lives on etcd's thread.
class Agent {
 public:
  struct Callbacks {
    std::function<void(Records, bool is_snapshot)> on_records;
    std::function<void(const Membership&)> on_membership;
    std::function<void(const Error&, bool unreadable)> on_failure;
    std::function<bool()> is_alive;
  };

  Agent(io::Loop& loop, EtcdOptions options, Callbacks callbacks)
      : callbacks_(std::move(callbacks)),
        client_{loop, std::move(options), [this](const std::string& why) { note_problem(why); }},
        replica_(client_, {[this](Records records, bool all) { on_records(std::move(records), all); },
                           [this](const Error& why, bool unreadable) { on_failure(why, unreadable); }}),
        lease_(client_, {[this] { on_granted(); }, [this] { on_lost(); }, callbacks_.is_alive,
                         [this](Time asked) { on_full(asked); }}),
        committer_(client_, [this] { lease_.abandon(); }),
        campaign_(client_),
        full_expiry_(loop) {
    replica_.start();
  }

  // These two are safe from any thread. While etcd is full, each refusal counts as a renewal of the lease.
  bool may_lead() const { return lease_.is_valid() || is_full(); }
  Time renewed() const { return std::max(lease_.renewed(), refused_at_.load()); }
  void resign(const std::function<void()>& done) { lease_.resign(done); }

  void join(const Member& self) {
    published_.self = self.api;
    lease_.start(self);
  }

  /// `term` is the one in which the records were made.
  void commit(uint64_t term, Records records, Store::OnCommit done) {
    if (read_only_term_ != 0) return done(fail("{}", full_etcd));
    if (term == 0 || std::cmp_not_equal(term, committer_.term()))
      return done(fail("this member does not lead"));
    committer_.commit(std::move(records), std::move(done));
  }

 private:
  void on_granted() {
    replica_.start();
    reconsider();
  }

  void on_full(Time asked) {
    refused_at_ = asked;
    full_expiry_.after(client_.options.lease, [this] { reconsider(); });
    replica_.start();
    reconsider();
  }

  bool is_full() const { return io::Loop::now() < refused_at_.load() + client_.options.lease; }

  /// While etcd is full no election can be stored, so the first member that still has a lease leads without
  /// one. If no member has a lease, all of them lead.
  bool should_lead_read_only() const {
    if (!is_full() || !replica_.is_current() || replica_.leader().term != 0) return false;
    const std::vector<Member> members = replica_.members();
    return members.empty() || (lease_.id() != 0 && members.front().api == published_.self);
  }

  void consider_leading_read_only() {
    const bool should = should_lead_read_only();
    if (should == (read_only_term_ != 0)) return;
    // The revision serves as a term: no earlier term is higher, and every later one will be.
    read_only_term_ = should ? replica_.revision() : 0;
    if (should) return;
    // What it has observed meanwhile was never stored, so it starts again from a snapshot.
    replica_.stop();
    publish();
    replica_.start();
  }

  void on_lost() {
    read_only_term_ = 0;
    replica_.stop();
    campaign_.cancel();
    campaigning_ = false;
    publish();
    committer_.end();
  }

  void on_records(Records records, bool is_snapshot) {
    if (is_snapshot) {
      records = without_repeats(std::move(records));
      std::erase_if(records, [](const model::Record& record) { return !record.text; });
    }
    const bool deposed = committer_.term() != 0 && committer_.term() != replica_.leader().term;
    if (deposed) return lease_.abandon();
    if (read_only_term_ != 0 && (is_snapshot || !records.empty())) {
      refused_at_ = Time();
      return reconsider();
    }
    if (committer_.term() == 0 && (is_snapshot || !records.empty()))
      callbacks_.on_records(std::move(records), is_snapshot);
    reconsider();
  }

  void on_failure(const Error& why, bool unreadable) {
    callbacks_.on_failure(why, unreadable);
    if (published_.self == Endpoint{}) return;
    note_problem(why.message);
    // The next lease starts the replica again.
    campaign_.after(client_.options.lease, [this] { lease_.abandon(); });
    if (committer_.term() != 0) lease_.abandon();
    publish();
  }

  bool is_in_touch() const { return (lease_.id() != 0 || is_full()) && replica_.is_current(); }

  void reconsider() {
    consider_leading_read_only();
    const Replica::Leader& leader = replica_.leader();
    const bool eligible = is_in_touch() && lease_.id() != 0;
    if (eligible && committer_.term() == 0 && leader.lease == lease_.id())
      committer_.begin(leader.term, replica_.staged(), replica_.new_format());
    if (eligible && leader.term == 0 && !std::exchange(campaigning_, true)) {
      // The watch tells who has won.
      const std::string request =
          Keys(client_.options.prefix).create(leader_key, published_.self.to_string(), lease_.id());
      campaign_.call("/v3/kv/txn", request, client_.options.lease,
                     [this, asked = io::Loop::now()](const Answer& answer) {
                       campaign_.after(retry_pause, [this] {
                         campaigning_ = false;
                         reconsider();
                       });
                       if (!answer && answer.error().is_full()) on_full(asked);
                     });
    }
    publish();
  }

  void note_problem(const std::string& why) {
    problem_ = why;
    if (const Time now = io::Loop::now(); now >= next_warning_) {
      next_warning_ = now + std::chrono::seconds(10);
      log::warning("{}", why);
    }
    publish();
  }

  void publish() {
    Membership now = published_;
    now.leading = (lease_.id() != 0 && committer_.term() != 0) || read_only_term_ != 0;
    now.read_only = is_full() && replica_.leader().term == 0;
    if (replica_.is_current()) {
      now.members = replica_.members();
      now.leader = replica_.leader().api;
      now.epoch = replica_.epoch();
      now.term = replica_.leader().term;
      now.has_old_records = replica_.has_old_records();
      if (now.read_only && !now.members.empty()) now.leader = now.members.front().api;
    }
    if (read_only_term_ != 0) {
      now.leader = now.self;
      now.term = read_only_term_;
    }
    if (is_in_touch()) {
      now.out_of_touch.reset();
      problem_.clear();
    } else if (!now.out_of_touch) {
      now.out_of_touch = io::Loop::now();
    }
    now.problem = is_full() ? std::string(full_etcd) : problem_;
    if (std::exchange(published_, now) != now) callbacks_.on_membership(now);
  }

  Callbacks callbacks_;
  Client client_;
  Replica replica_;
  Lease lease_;
  Committer committer_;
  Connection campaign_;
  bool campaigning_ = false;
  /// When the last request that etcd was too full for was made.
  std::atomic<Time> refused_at_;
  io::Timer full_expiry_;
  /// Zero unless it leads without an election.
  int64_t read_only_term_ = 0;
  Membership published_;
  std::string problem_;
  Time next_warning_;
};

class EtcdStore : public SharedStore {
 public:
  EtcdStore(io::Loop& loop, EtcdOptions options)
      : loop_(&loop), heartbeat_timer_(loop), agent_(own_loop_, std::move(options), agent_callbacks()) {}

  ~EtcdStore() override {
    own_loop_.post([this] { agent_.resign([this] { own_loop_.stop(); }); });
  }

  Result<> load(const Visit& visit) override {
    const Result<Records> records = loaded_.get();
    if (!records) return std::unexpected(records.error());
    for (const model::Record& record : *records) {
      if (const auto visited = visit(record); !visited) return fail("etcd: {}", visited.error().message);
    }
    return {};
  }

  void commit(Records records, OnCommit done) override {
    own_loop_.post([this, term = leads() ? membership_.term : 0, batch = std::move(records),
                    report = std::move(done)]() mutable {
      agent_.commit(term, std::move(batch), [this, report](const Result<>& stored) {
        hand_over([report, stored] { report(stored); });
      });
    });
  }

  void join(const Member& self, Callbacks callbacks) override {
    callbacks_ = std::move(callbacks);
    membership_ = {.self = self.api, .out_of_touch = io::Loop::now()};
    heartbeat();
    own_loop_.post([this, self] { agent_.join(self); });
  }

  const Membership& membership() const override { return membership_; }

  bool leads() const override {
    return membership_.leading && leading_term_ == membership_.term && agent_.may_lead();
  }

  Time renewed() const override { return agent_.renewed(); }
  bool has_old_records() const override { return membership_.has_old_records; }
  std::string problem() const override { return membership_.problem; }

 private:
  Agent::Callbacks agent_callbacks() {
    return {
        .on_records =
            [this](Records records, bool is_snapshot) {
              if (!std::exchange(has_loaded_, true)) return loading_.set_value(std::move(records));
              hand_over([this, is_snapshot, all = std::move(records)]() mutable {
                (is_snapshot ? callbacks_.on_snapshot : callbacks_.on_changes)(std::move(all));
              });
            },
        .on_membership =
            [this](const Membership& now) {
              leading_term_ = now.leading ? now.term : 0;
              if (now.self == Endpoint{}) return;
              hand_over([this, now] {
                membership_ = now;
                callbacks_.on_membership();
              });
            },
        .on_failure =
            [this](const Error& why, bool unreadable) {
              if (!std::exchange(has_loaded_, true)) return loading_.set_value(std::unexpected(why));
              if (unreadable) hand_over([why] { throw std::runtime_error(why.message); });
            },
        .is_alive = [this] { return io::Loop::now() - last_heartbeat_.load() < longest_stall; },
    };
  }

  void hand_over(std::function<void()> task) {
    loop_->post([alive = std::weak_ptr(alive_), run = std::move(task)] {
      if (!alive.expired()) run();
    });
  }

  void heartbeat() {
    last_heartbeat_ = io::Loop::now();
    heartbeat_timer_.after(std::chrono::seconds(1), [this] { heartbeat(); });
  }

  // The daemon's thread.
  io::Loop* loop_;
  io::Timer heartbeat_timer_;
  Callbacks callbacks_;
  Membership membership_;

  // Both threads.
  const std::shared_ptr<bool> alive_ = std::make_shared<bool>();
  std::atomic<Time> last_heartbeat_;
  /// Runs ahead of `membership_`.
  std::atomic<uint64_t> leading_term_;
  std::promise<Result<Records>> loading_;
  std::future<Result<Records>> loaded_ = loading_.get_future();

  // etcd's thread.
  bool has_loaded_ = false;
  io::Loop own_loop_;
  Agent agent_;
  std::jthread thread_{[this] { own_loop_.run(); }};
};

}  // namespace
}  // namespace etcd

std::unique_ptr<SharedStore> open_etcd(io::Loop& loop, EtcdOptions options) {
  return std::make_unique<etcd::EtcdStore>(loop, std::move(options));
}

}  // namespace weft::store
