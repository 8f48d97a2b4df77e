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
constexpr signature air_signature{"gr-slm air 3\n"};
constexpr signature oldest_signature{"gr-slm air 1\n"};
// A little more than the deepest of the drivers' queues.
constexpr uint64_t slots = 640;
constexpr off_t transmitter_byte = 0;
constexpr off_t receiver_byte = 1;
constexpr off_t first_serial_byte = 2;

//! Makes an empty file into an air of `size` bytes. Returns what is wrong, or nothing.
std::string prepare(int file, off_t size)
{
    struct stat status{};
    if (fstat(file, &status) != 0 || !S_ISREG(status.st_mode) || status.st_uid != geteuid()) {
        return "not a file of yours";
    }
    signature found{};
    const bool is_signed = pread(file, found.data(), sizeof(signature), 0) > 0;
    if (status.st_size == 0 || (oldest_signature <= found && found < air_signature)) {
        if (ftruncate(file, 0) != 0) {
            return std::strerror(errno);
        }
        // Space is taken now, because a full disk would later be a bus error.
        if (const int error = posix_fallocate(file, 0, size); error != 0) {
            return std::strerror(ftruncate(file, 0) == 0 ? error : errno);
        }
        const bool signed_it = pwrite(file, air_signature.data(), sizeof(signature), 0) > 0;
        return signed_it ? "" : std::strerror(errno);
    }
    const bool is_air = status.st_size == size && is_signed && found == air_signature;
    return is_air ? "" : "it holds something else";
}

off_t serial_byte(const std::string& serial)
{
    return first_serial_byte + std::hash<std::string>()(serial) % (1U << 30);
}

struct flock one_byte(short type, off_t byte)
{
    struct flock range{};
    range.l_type = type;
    range.l_whence = SEEK_SET;
    range.l_start = byte;
    range.l_len = 1;
    return range;
}

} // namespace

struct air::ring {
    signature name;
    std::atomic<uint64_t> sent;
    std::atomic<uint64_t> received;
    std::array<emission, slots> emissions;
};

air::air(const std::string& path)
    : d_file(open(path.c_str(), O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600))
{
    std::string fault = d_file < 0 ? std::strerror(errno) : "";
    if (d_file >= 0) {
        ::flock(d_file, LOCK_EX);
        fault = prepare(d_file, sizeof(ring));
        ::flock(d_file, LOCK_UN);
    }
    if (d_file >= 0 && fault.empty()) {
        void* memory = mmap(nullptr, sizeof(ring), PROT_READ | PROT_WRITE, MAP_SHARED, d_file, 0);
        if (memory != MAP_FAILED) {
            d_ring = static_cast<ring*>(memory);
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
    munmap(d_ring, sizeof(ring));
    close(d_file);
}

bool air::claim_serial(const std::string& serial)
{
    return lock(F_WRLCK, serial_byte(serial));
}

bool air::is_claimed(const std::string& serial) const
{
    return is_locked(serial_byte(serial));
}

bool air::claim_transmitter()
{
    return lock(F_WRLCK, transmitter_byte);
}

bool air::has_transmitter() const
{
    return is_locked(transmitter_byte);
}

bool air::is_full() const
{
    return d_ring->sent - d_ring->received >= slots - 2 && is_locked(receiver_byte);
}

void air::send(const emission& next)
{
    d_ring->emissions[d_ring->sent % slots] = next;
    ++d_ring->sent;
}

void air::listen()
{
    d_ring->received = d_received = d_ring->sent;
    lock(F_RDLCK, receiver_byte);
}

air::outcome air::receive(emission& next)
{
    if (d_received == d_ring->sent) {
        return outcome::nothing;
    }
    next = d_ring->emissions[d_received % slots];
    // Checked after the copy, which the transmitter may have been writing over.
    std::atomic_thread_fence(std::memory_order_acquire);
    const uint64_t sent = d_ring->sent;
    const bool intact = sent - d_received < slots && next.count <= emission::capacity;
    d_ring->received = d_received = intact ? d_received + 1 : sent;
    return intact ? outcome::heard : outcome::overrun;
}

bool air::lock(short type, off_t byte)
{
    auto range = one_byte(type, byte);
    return fcntl(d_file, F_OFD_SETLK, &range) == 0;
}

bool air::is_locked(off_t byte) const
{
    auto range = one_byte(F_WRLCK, byte);
    return fcntl(d_file, F_OFD_GETLK, &range) == 0 && range.l_type != F_UNLCK;
}

} // namespace gr::slm::virtual_radio
