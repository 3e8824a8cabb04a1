"""The AT-HMM experiment of Matsuda, Nakai, Shimodaira and Sagayama."""
