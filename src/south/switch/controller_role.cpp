#include "south/switch/controller_role.hpp"

#include "io/loop.hpp"

namespace weft::south {

bool ControllerRole::may_write() const {
  const auto term = leadership_.term();
  return term && (!leadership_.shared || held_in_ == term);
}

void ControllerRole::greet(Bytes& out) const {
  if (leadership_.shared) of::encode_slave_request(out);
}

void ControllerRole::claim(Bytes& out) {
  if (step_ != Step::idle || !leadership_.term() || may_write()) return;
  if (higher_term_ && !leadership_.is_renewed_since(higher_term_->since)) return;
  if (leadership_.is_unelected() && io::Loop::now() < yields_until_) return;
  step_ = Step::querying;
  of::encode_role_request(out, of::Role::unchanged);
}

Result<> ControllerRole::hear(const of::Message& message, Bytes& out) {
  const auto role = of::decode_role(message.body);
  if (!role) return std::unexpected(role.error());
  constexpr std::chrono::seconds yield_time{10};
  if (!role->is_master && std::exchange(held_in_, std::nullopt)) yields_until_ = io::Loop::now() + yield_time;
  if (message.type == of::Type::role_reply) {
    const Step answered = std::exchange(step_, Step::idle);
    if (answered == Step::requesting && role->is_master) held_in_ = requested_in_;
    if (const auto term = leadership_.term(); term && answered == Step::querying)
      request(*term, role->generation, out);
  }
  claim(out);
  return {};
}

// A generation's low bits are the term. Its high bits, the era, count how often a new etcd has reset terms.
void ControllerRole::request(uint64_t term, uint64_t generation, Bytes& out) {
  constexpr uint64_t era_length = uint64_t{1} << 44;
  uint64_t era = generation / era_length;
  if (generation % era_length > term) {
    if (!higher_term_ || higher_term_->generation != generation) {
      higher_term_ = {generation, io::Loop::now()};
      return;
    }
    ++era;
  }
  higher_term_.reset();
  step_ = Step::requesting;
  requested_in_ = term;
  of::encode_role_request(out, of::Role::master, (era * era_length) + term);
}

void ControllerRole::retry(Bytes& out) {
  step_ = Step::idle;
  claim(out);
}

}  // namespace weft::south
