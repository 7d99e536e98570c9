// The BGP speaker: it dials and accepts its neighbours, fills the RIB, and sends Weft's advertisements.
#pragma once

#include <functional>
#include <map>

#include "io/loop.hpp"
#include "model/rib.hpp"
#include "net/l3vpn/schema.hpp"
#include "south/bgp/status.hpp"

namespace weft::south {

/// Destroying it closes its connections with no NOTIFICATION, so that peers keep Weft's routes.
class Speaker {
 public:
  using Visit = std::function<void(const bgp::RouteKey&, const bgp::Advertisement&)>;

  /// All are called from the loop, never from inside a call to the speaker, except that status() calls
  /// for_each_advertisement.
  struct Callbacks {
    std::function<void(const Visit&)> for_each_advertisement;
    /// Null if the key is not advertised. The speaker is done with the result before it asks again.
    std::function<const bgp::Advertisement*(const bgp::RouteKey&)> find_advertisement;
    /// After each batch of changes to the RIB.
    std::function<void()> on_rib_changed;
    /// Once, after the first configure(): every neighbour has sent its routes, or the stale time has passed.
    std::function<void()> on_converged;
  };

  static std::unique_ptr<Speaker> open(io::Loop& loop, const Endpoint& listen, model::Rib& rib,
                                       Callbacks callbacks);
  virtual ~Speaker() = default;

  /// Resets only the sessions whose parameters need it. Make the first call once the advertisements are
  /// complete: End-of-RIB follows them at once, and peers then drop what was left out.
  virtual void configure(const std::optional<model::BgpRouter>& router,
                         const std::map<IpAddress, model::BgpNeighbor>& neighbors,
                         const std::optional<model::BfdTerms>& bfd_for_all) = 0;
  /// It is added to the MED of every route, whatever the policies say.
  virtual void set_med_offset(uint32_t offset) = 0;
  /// While set, End-of-RIB is not sent.
  virtual void withhold_end_of_rib(bool withhold) = 0;
  /// These advertisements appeared, changed or went.
  virtual void advertisements_changed(std::span<const bgp::RouteKey> keys) = 0;
  /// Ends the session with a Cease and starts a new one. False if there is no such neighbour.
  virtual bool reset(const IpAddress& neighbor) = 0;
  virtual SpeakerStatus status() const = 0;
  virtual void for_each_dropped(
      const std::function<void(const bgp::RouteKey&, const DroppedRoute&)>& visit) const = 0;
};

}  // namespace weft::south
