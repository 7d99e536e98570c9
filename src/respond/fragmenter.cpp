#include "respond/fragmenter.hpp"

#include "respond/answers.hpp"

namespace weft::respond {

bool Fragmenter::Datagram::add(const packet::Ip& fragment) {
  constexpr size_t most_pieces = 128;
  const size_t start = fragment.fragment_offset;
  const size_t end = start + fragment.payload.size();
  const auto end_of = [](const auto& piece) { return piece.first + piece.second.size(); };
  const auto next = pieces.lower_bound(start);
  if (next != pieces.end() && next->first == start && end_of(*next) == end) return true;
  if (!fragment.more_fragments && std::exchange(size, end)) return false;
  if (start == end || pieces.size() == most_pieces || end > UINT16_MAX) return false;
  if ((next != pieces.end() && next->first < end) ||
      (next != pieces.begin() && end_of(*std::prev(next)) > start))
    return false;
  if (start == 0) header.assign(fragment.packet.begin(), fragment.payload.begin());
  pieces[start].assign(fragment.payload.begin(), fragment.payload.end());
  bytes_held += fragment.payload.size();
  return !size || end_of(*pieces.rbegin()) <= *size;
}

void Fragmenter::pass(const Punted& punted, Time now) {
  if (!punted.ip) return;
  const packet::Ip& ip = *punted.ip;
  if (ip.dont_fragment && (ip.truncated || ip.packet.size() > punted.in.field(net::reg::out_mtu)))
    return answer_too_big(context_, punted);
  if (ip.truncated) return;
  const bool is_fragment = ip.more_fragments || ip.fragment_offset != 0;
  if (is_fragment && !ip.dont_fragment &&
      context_.derived.security.reassembling_networks.contains(punted.id(net::reg::network)))
    return join(punted, ip, now);
  send(punted, ip);
}

void Fragmenter::join(const Punted& punted, const packet::Ip& fragment, Time now) {
  const Key key{punted.id(net::reg::network), fragment.source, fragment.destination, fragment.protocol,
                ByteReader(fragment.packet.subspan(4)).u16()};
  if (!datagrams_.contains(key)) {
    if (per_network_[key.network] == most_datagrams_per_network) return;
    ++per_network_[key.network];
    expiries_.set(key, now + std::chrono::seconds(2));
  }
  Datagram& datagram = datagrams_[key];
  if (!datagram.add(fragment)) return forget(key);
  if (datagram.bytes_held != datagram.size) return;

  Bytes whole = datagram.header;
  for (const auto& [offset, piece] : datagram.pieces) ByteWriter(whole).bytes(piece);
  send(punted, {.source = key.source,
                .destination = key.destination,
                .packet = whole,
                .payload = ByteView(whole).subspan(datagram.header.size())});
  forget(key);
}

void Fragmenter::send(const Punted& punted, const packet::Ip& ip) const {
  namespace reg = net::reg;
  of::Actions onward =
      restore(punted, {reg::flags, reg::network, reg::router, reg::tep, reg::vni, reg::out_port});
  onward.resubmit(net::table::deliver);
  if (ip.dont_fragment) return context_.effects.packet_out(punted.host, punted.in.packet, onward);
  for (const Bytes& piece : packet::fragment(punted.ethernet, ip, punted.in.field(reg::out_mtu)))
    context_.effects.packet_out(punted.host, piece, onward);
}

void Fragmenter::tick(Time now) {
  expiries_.run(now, [this](const Key& key) { forget(key); });
}

void Fragmenter::forget(const Key& key) {
  if (--per_network_.at(key.network) == 0) per_network_.erase(key.network);
  expiries_.cancel(key);
  datagrams_.erase(key);
}

}  // namespace weft::respond
