// All that the responder does to the world.
#pragma once

#include "model/observations.hpp"
#include "wire/openflow/flow.hpp"

namespace weft::respond {

class Effects {
 public:
  virtual ~Effects() = default;

  virtual void packet_out(HostId host, ByteView frame, const of::Actions& actions) = 0;
  // These two change State::learnt, at once or when durable. The callee has the clock, and sets `created`.
  virtual void learn(const Uuid& network, const IpAddress& address, model::LearntAddress learnt) = 0;
  virtual void forget(const Uuid& network, const IpAddress& address) = 0;
};

}  // namespace weft::respond
