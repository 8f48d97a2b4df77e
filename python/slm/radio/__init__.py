# SPDX-License-Identifier: GPL-3.0-or-later
"""What lies between the packet link and a radio, and what the packets carry."""
