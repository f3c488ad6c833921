"""Thermal and mechanical properties at high temperature."""
