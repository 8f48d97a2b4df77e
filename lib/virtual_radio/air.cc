// SPDX-License-Identifier: GPL-3.0-or-later
#include "virtual_radio/air.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cstring>
#include <stdexcept>

namespace gr::slm::virtual_radio {
namespace {

using signature = std::array<char, 16>;
constexpr signature air_signature{"gr-slm air 4\n"};
constexpr signature oldest_signature{"gr-slm air 1\n"};
// A little more than the deepest of the drivers' queues.
constexpr uint64_t slots = 640;
// For the empty emissions, which announce and end bursts and do not wait for room.
constexpr uint64_t spare_slots = 8;
// Any more receivers hear as well, but a transmitter in lockstep does not wait for them.
constexpr size_t most_receivers = 64;
// The bytes that are locked: one for each ring, each receiver, and each serial number.
constexpr off_t first_receiver_byte = air::most_transmitters;
constexpr off_t first_serial_byte = first_receiver_byte + most_receivers;

using positions = std::array<std::atomic<uint64_t>, air::most_transmitters>;

struct header {
    signature name;
    std::atomic<uint64_t> listening; // a bit for each receiver's place that was ever taken
    positions sent;
    std::array<positions, most_receivers> received;
};

struct slot {
    emission about;
    std::array<sample, emission::capacity> samples;
};

/*!
 * Makes an empty file, or an older air, into one of `size` bytes. Returns what is wrong, or
 * nothing. Only the header takes up space yet.
 */
std::string prepare(int file, off_t size)
{
    struct stat status{};
    if (fstat(file, &status) != 0 || !S_ISREG(status.st_mode) || status.st_uid != geteuid()) {
        return "not a file of yours";
    }
    signature found{};
    const bool is_signed = pread(file, found.data(), sizeof(signature), 0) > 0;
    if (status.st_size == 0 || (oldest_signature <= found && found < air_signature)) {
        const header empty{air_signature, {}, {}, {}};
        if (pwrite(file, &empty, sizeof(empty), 0) == sizeof(empty) && ftruncate(file, size) == 0) {
            return "";
        }
        const int error = errno;
        return std::strerror(ftruncate(file, 0) == 0 ? error : errno);
    }
    const bool is_air = status.st_size == size && is_signed && found == air_signature;
    return is_air ? "" : "it holds something else";
}

off_t serial_byte(const std::string& serial)
{
    return first_serial_byte + std::hash<std::string>()(serial) % (1U << 30);
}

struct flock one_byte(off_t byte)
{
    struct flock range{};
    range.l_type = F_WRLCK;
    range.l_whence = SEEK_SET;
    range.l_start = byte;
    range.l_len = 1;
    return range;
}

} // namespace

struct air::layout : header {
    std::array<std::array<slot, slots>, most_transmitters> rings;
};

air::air(const std::string& path)
    : d_file(open(path.c_str(), O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600))
{
    std::string fault = d_file < 0 ? std::strerror(errno) : "";
    if (d_file >= 0) {
        ::flock(d_file, LOCK_EX);
        fault = prepare(d_file, sizeof(layout));
        ::flock(d_file, LOCK_UN);
    }
    if (d_file >= 0 && fault.empty()) {
        void* memory = mmap(nullptr, sizeof(layout), PROT_READ | PROT_WRITE, MAP_SHARED, d_file, 0);
        if (memory != MAP_FAILED) {
            d_shared = static_cast<layout*>(memory);
            return;
        }
        fault = std::strerror(errno);
    }
    if (d_file >= 0) {
        close(d_file);
    }
    throw std::runtime_error("virtual radio: cannot use " + path + " (" + fault +
                             "); name another file with air=PATH");
}

air::~air()
{
    munmap(d_shared, sizeof(layout));
    close(d_file);
}

bool air::claim_serial(const std::string& serial)
{
    return lock(serial_byte(serial));
}

bool air::is_claimed(const std::string& serial) const
{
    return is_locked(serial_byte(serial));
}

void air::claim_transmitter()
{
    if (d_transmitter < most_transmitters) {
        return;
    }
    size_t ring = 0;
    while (!lock(ring)) {
        if (++ring == most_transmitters) {
            throw std::runtime_error("virtual radio: " + std::to_string(most_transmitters) +
                                     " transmitters are on the air, which is the most; stop one, "
                                     "or name another file with air=PATH");
        }
    }
    // Space is taken now, because a full disk would later be a bus error.
    constexpr off_t size = slots * sizeof(slot);
    if (const int error = posix_fallocate(d_file, sizeof(header) + ring * size, size); error != 0) {
        throw std::runtime_error(std::string("virtual radio: the air's file cannot grow (") +
                                 std::strerror(error) + "); name another file with air=PATH");
    }
    d_transmitter = ring;
    send({}); // ends the burst in which the ring's last owner may have died
}

bool air::is_full() const
{
    const size_t ring = d_transmitter;
    for (size_t receiver = 0; receiver < most_receivers; ++receiver) {
        const uint64_t behind = d_shared->sent[ring] - d_shared->received[receiver][ring];
        if (behind >= slots - spare_slots && (d_shared->listening >> receiver & 1) != 0 &&
            is_locked(first_receiver_byte + receiver)) {
            return true;
        }
    }
    return false;
}

void air::send(const emission& next, const sample* samples)
{
    const size_t ring = d_transmitter;
    slot& place = d_shared->rings[ring][d_shared->sent[ring] % slots];
    place.about = next;
    if (samples != nullptr) {
        copy_samples(samples, next.count, place.samples.data());
    }
    ++d_shared->sent[ring];
}

void air::listen()
{
    for (size_t receiver = 0; receiver < most_receivers && !d_receiver; ++receiver) {
        if (lock(first_receiver_byte + receiver)) {
            d_receiver = receiver;
            d_shared->listening |= uint64_t{1} << receiver;
        }
    }
    for (size_t ring = 0; ring < most_transmitters; ++ring) {
        move_to(ring, d_shared->sent[ring]);
    }
}

bool air::has_transmitter(size_t ring) const
{
    return is_locked(ring);
}

air::outcome air::peek(size_t ring, emission& next)
{
    auto found = outcome::heard;
    while (d_received[ring] != d_shared->sent[ring]) {
        next = d_shared->rings[ring][d_received[ring] % slots].about;
        if (is_intact(ring)) {
            next.count = std::min<uint32_t>(next.count, emission::capacity);
            return found;
        }
        found = outcome::overrun;
        move_to(ring, d_shared->sent[ring] - 1);
    }
    return outcome::nothing;
}

bool air::take(size_t ring, sample* samples, size_t count)
{
    copy_samples(d_shared->rings[ring][d_received[ring] % slots].samples.data(), count, samples);
    const bool intact = is_intact(ring);
    move_to(ring, d_received[ring] + 1);
    return intact;
}

//! To be asked after a copy, which the transmitter may have been writing over.
bool air::is_intact(size_t ring) const
{
    std::atomic_thread_fence(std::memory_order_acquire);
    return d_shared->sent[ring] - d_received[ring] < slots;
}

void air::move_to(size_t ring, uint64_t number)
{
    d_received[ring] = number;
    if (d_receiver) {
        d_shared->received[*d_receiver][ring] = number;
    }
}

bool air::lock(off_t byte)
{
    auto range = one_byte(byte);
    return fcntl(d_file, F_OFD_SETLK, &range) == 0;
}

bool air::is_locked(off_t byte) const
{
    auto range = one_byte(byte);
    return fcntl(d_file, F_OFD_GETLK, &range) == 0 && range.l_type != F_UNLCK;
}

} // namespace gr::slm::virtual_radio
