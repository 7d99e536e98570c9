#include "metadata/nova.hpp"

#include <fmt/ranges.h>
#include <openssl/hmac.h>

#include "base/log.hpp"
#include "base/text.hpp"

namespace weft::metadata {

std::string identity_headers(const Identity& identity, std::string_view secret) {
  const std::string instance = identity.instance.to_string();
  std::array<uint8_t, 32> signature{};
  HMAC(EVP_sha256(), secret.data(), static_cast<int>(secret.size()),
       reinterpret_cast<const uint8_t*>(instance.data()), instance.size(), signature.data(), nullptr);
  return fmt::format(
      "X-Instance-ID: {}\r\nX-Instance-ID-Signature: {:02x}\r\nX-Tenant-ID: {}\r\nX-Forwarded-For: {}\r\n",
      instance, fmt::join(signature, ""), identity.project, identity.address);
}

Nova::Wait Nova::ask(Identity identity, Request request, OnResponse on_response) {
  auto question =
      std::make_shared<Question>(Question{std::move(identity), std::move(request), std::move(on_response)});
  projects_[question->identity.project].waiting.push_back(question);
  start_waiting();
  return question;
}

/// The project with the fewest requests in flight goes first.
void Nova::start_waiting() {
  for (;;) {
    Project* next = nullptr;
    for (auto& [name, project] : projects_) {
      std::erase_if(project.waiting, [](const auto& question) { return question.expired(); });
      if (!project.waiting.empty() &&
          project.in_flight < (next != nullptr ? next->in_flight : most_in_flight_per_project))
        next = &project;
    }
    if (next == nullptr || clients_.size() == most_in_flight) break;
    ++next->in_flight;
    start(next->waiting.front().lock());
    next->waiting.pop_front();
  }
  std::erase_if(projects_,
                [](const auto& each) { return each.second.in_flight == 0 && each.second.waiting.empty(); });
}

void Nova::start(const std::shared_ptr<Question>& question) {
  const auto client = clients_.emplace(clients_.end(), *loop_, settings_.server, settings_.dial);
  const std::string headers = identity_headers(question->identity, settings_.secret);
  const Request& request = question->request;
  const auto finish = [this, client, asked = std::weak_ptr(question),
                       project = question->identity.project](Result<io::HttpClient::Response> answer) {
    if (std::exchange(is_failing_, !answer) != !answer) {
      if (answer) log::info("Nova's metadata API answers again");
      if (!answer)
        log::warning("Nova's metadata API at {} does not answer: {}", settings_.server,
                     answer.error().message);
    }
    if (const auto waiting = asked.lock()) {
      waiting->on_response(answer ? Response{answer->status, std::move(answer->body), answer->content_type}
                                  : Response{502, "Nova's metadata API does not answer\n"});
    }
    --projects_.at(project).in_flight;
    Nova* const self = this;
    clients_.erase(client);
    self->start_waiting();
  };
  client->send({.method = request.method,
                .target = request.target,
                .headers = headers,
                .body = request.body,
                .timeout = std::chrono::seconds(25),
                .host = settings_.host},
               finish);
}

}  // namespace weft::metadata
