/* The files of page/, joined by their ending. embed.sh defines these strings at build time. */
#pragma once

extern const unsigned char page_html[], page_css[], page_js[];
