// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/link/burst_marks.h"
#include "common/require.h"

#include <gnuradio/slm/ofdm_tx.h>
#include <pmt/pmt.h>

namespace gr::slm {

//! A packet, and what its metadata overrides.
struct pdu_request {
    explicit pdu_request(const pmt::pmt_t& message)
    {
        require(pmt::is_pair(message) && pmt::is_dict(pmt::car(message)) &&
                    pmt::is_u8vector(pmt::cdr(message)),
                "it must be a pair of a metadata dictionary and a vector of bytes");
        bytes = pmt::cdr(message);
        require_range("its size in bytes", static_cast<long>(size()), 1, ofdm_tx::max_pdu);
        if (pmt::is_null(pmt::car(message))) {
            return;
        }
        if (const auto name = text(message, "modulation")) {
            modulation = modulation_named(*name);
        }
        if (const auto name = text(message, "fec")) {
            fec = fec_named(*name);
        }
        if (const pmt::pmt_t value = entry(message, "slm"); !pmt::is_null(value)) {
            require(pmt::is_bool(value), "its slm entry must be true or false");
            selecting = pmt::to_bool(value);
        }
        // A PDU that a receiver has made, and that is being relayed, has the EVM that it measured.
        if (pmt::dict_has_key(pmt::car(message), pmt::intern("evm_db")) &&
            pmt::is_null(entry(message, "snr_db"))) {
            sets_budget = true;
            evm_db = budget(entry(message, "evm_db"));
        }
        if (const pmt::pmt_t value = entry(message, "backoff_db"); !pmt::is_null(value)) {
            require(is_number(value) && pmt::to_double(value) >= 0 &&
                        pmt::to_double(value) <= max_backoff_db,
                    "its backoff_db entry must be a number of dB from 0 to 120");
            backoff_db = pmt::to_double(value);
        }
        for (const pmt::pmt_t& key : {burst_marks::time_key(), burst_marks::frequency_key()}) {
            const pmt::pmt_t value = pmt::dict_ref(pmt::car(message), key, pmt::PMT_NIL);
            if (!pmt::is_null(value) && !marks.read(key, value)) {
                throw std::invalid_argument(burst_marks::rule);
            }
        }
        origin = entry(message, "slm_source");
        // Plain OFDM is plain through and through.
        sets_budget |= selecting == false;
    }

    size_t size() const { return pmt::length(bytes); }
    //! With about what a PDU's bookkeeping takes, so that tiny ones are bounded too.
    size_t footprint() const { return size() + 256; }

    burst_settings applied_to(burst_settings settings) const
    {
        settings.mode = {modulation.value_or(settings.mode.modulation),
                         fec.value_or(settings.mode.fec)};
        settings.selecting = selecting.value_or(settings.selecting);
        settings.evm_db = sets_budget ? evm_db : settings.evm_db;
        settings.backoff_db = backoff_db ? backoff_db : settings.backoff_db;
        return settings;
    }

    pmt::pmt_t bytes;
    std::optional<slm::modulation> modulation;
    std::optional<slm::fec> fec;
    std::optional<bool> selecting;
    bool sets_budget = false;
    std::optional<float> evm_db;
    std::optional<float> backoff_db;
    burst_marks marks;
    //! The value of `slm_source`, and the block that it names; see packet_sources.
    pmt::pmt_t origin = pmt::PMT_NIL;
    std::weak_ptr<basic_block> source;

private:
    static constexpr double max_backoff_db = 120;

    static bool is_number(const pmt::pmt_t& value)
    {
        return pmt::is_real(value) || pmt::is_integer(value);
    }

    static std::optional<float> budget(const pmt::pmt_t& value)
    {
        if (pmt::is_null(value)) {
            return std::nullopt;
        }
        if (pmt::eq(value, pmt::intern("auto"))) {
            return auto_evm_db;
        }
        require(is_number(value) && pmt::to_double(value) <= max_evm_db,
                "its evm_db entry must be None, \"auto\", or a number of dB up to -8");
        return static_cast<float>(std::max(pmt::to_double(value), -1e3));
    }

    static pmt::pmt_t entry(const pmt::pmt_t& message, const char* key)
    {
        return pmt::dict_ref(pmt::car(message), pmt::intern(key), pmt::PMT_NIL);
    }

    static std::optional<std::string> text(const pmt::pmt_t& message, const char* key)
    {
        const pmt::pmt_t value = entry(message, key);
        if (pmt::is_null(value)) {
            return std::nullopt;
        }
        require(pmt::is_symbol(value), std::string("its ") + key + " entry must be a name");
        return pmt::symbol_to_string(value);
    }
};

} // namespace gr::slm
