// weft trace: follows a packet through the published flows, and tells its path in the operator's terms.
#pragma once

#include "net/derivation.hpp"
#include "trace/evaluator.hpp"

namespace weft::trace {

struct Query {
  /// Each is a port's name or id, or an address.
  std::string from;
  std::string to;
  /// The VPN or network by which `from` comes from outside. Empty for the likeliest.
  std::string via;
  /// icmp stands for both families'.
  Protocol protocol = Protocol::icmp;
  uint16_t port = 0;
  uint16_t source_port = 49152;
  std::optional<IpFamily> family;
  /// In place of the port's own address.
  std::optional<IpAddress> source;
  uint8_t ttl = usual_ttl;
  uint16_t size = 100;
  /// Which of several equal paths to take, counting from 1 and round again.
  size_t path = 1;
};

struct Object {
  std::string_view type;
  std::string id;
};

struct Step {
  std::optional<HostId> host;
  std::string_view kind;
  std::string text;
  std::optional<Object> object;
};

enum class Verdict : uint8_t { delivered, dropped, left, punted };

/// What becomes of one packet.
struct Story {
  Verdict verdict = Verdict::dropped;
  std::string summary;
  std::string packet;
  std::vector<Step> steps;
};

struct Trace {
  Story request;
  /// If a port or router that has the destination address got the request.
  std::optional<Story> reply;
  /// Of both. They point to flows, so they last only until the next publication.
  std::vector<Pass> passes;
};

struct Refusal {
  enum class Cause : uint8_t { invalid, unknown, ambiguous, unreadable_flows };

  Cause cause = Cause::invalid;
  std::string message;
};

template <class T>
using Answer = std::expected<T, Refusal>;

template <class... Args>
std::unexpected<Refusal> refuse(Refusal::Cause cause, fmt::format_string<Args...> format, Args&&... args) {
  return std::unexpected(Refusal{cause, fmt::format(format, std::forward<Args>(args)...)});
}

/// Call it while the engine is settled.
Answer<Trace> follow(const net::Derivation& derivation, const Query& query);

}  // namespace weft::trace
