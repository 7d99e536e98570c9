#include "store/etcd/lease.hpp"

namespace weft::store::etcd {
namespace {

constexpr std::chrono::milliseconds renewal_interval{400};
/// etcd may lengthen a lease. It is safe to count on less than it grants.
constexpr std::chrono::seconds longest_granted{3600};

}  // namespace

Lease::Lease(Client& client, Callbacks callbacks)
    : etcd_(client),
      keys_(client.options.prefix),
      expiry_(client.loop),
      callbacks_(std::move(callbacks)),
      asked_length_(client.options.lease),
      length_(asked_length_) {}

void Lease::start(const Member& self) {
  self_ = self;
  acquire();
}

void Lease::abandon() {
  until_ = Time();
  expiry_.cancel();
  etcd_.after(retry_pause, [this] { acquire(); });
  if (std::exchange(held_, false)) callbacks_.on_lost();
}

void Lease::resign(const std::function<void()>& done) {
  abandon();
  if (id_ == 0) return done();
  etcd_.call("/v3/lease/revoke", id_request(), std::chrono::seconds(1), [done](const Answer&) { done(); });
}

void Lease::acquire() {
  if (!callbacks_.is_wanted()) return abandon();
  const Time asked = io::Loop::now();
  // etcd gives all leases a new life when it restarts or changes its own leader.
  if (id_ != 0) {
    return etcd_.call("/v3/lease/revoke", id_request(), length_, [this](const Answer& answer) {
      if (answer || answer.error().refused || answer.error().message.contains("lease not found")) id_ = 0;
      abandon();
    });
  }
  etcd_.call("/v3/lease/grant", fmt::format(R"({{"TTL":"{}"}})", asked_length_.count()), length_,
             [this, asked](const Answer& answer) {
               if (!answer) return try_again(answer.error(), asked);
               id_ = number(*answer, "ID");
               length_ = std::max(asked_length_,
                                  std::min(longest_granted, std::chrono::seconds(number(*answer, "TTL"))));
               register_member(asked);
             });
}

void Lease::register_member(Time asked) {
  const std::string put = keys_.put(fmt::format("{}{}", members_folder, self_.api), member_value(self_), id_);
  etcd_.call("/v3/kv/txn", fmt::format(R"({{"success":[{}]}})", put), length_ / 2,
             [this, asked](const Answer& answer) {
               if (!answer) return try_again(answer.error(), asked);
               held_ = true;
               extend(asked);
               callbacks_.on_granted();
             });
}

void Lease::try_again(const Failure& failure, Time asked) {
  etcd_.after(renewal_interval, [this] { acquire(); });
  if (failure.is_full()) callbacks_.on_full(asked);
}

void Lease::renew() {
  if (!callbacks_.is_wanted()) return abandon();
  etcd_.call("/v3/lease/keepalive", id_request(), length_ / 2,
             [this, asked = io::Loop::now()](const Answer& answer) {
               if (!answer) return etcd_.after(retry_pause, [this] { renew(); });
               if (number(*answer, "TTL") <= 0 || !is_valid()) return abandon();
               extend(asked);
             });
}

void Lease::extend(Time asked) {
  renewed_ = asked;
  until_ = asked + length_;
  const Duration spent = io::Loop::now() - asked;
  expiry_.after(length_ - spent, [this] { abandon(); });
  etcd_.after(renewal_interval - spent, [this] { renew(); });
}

}  // namespace weft::store::etcd
