"""The implicit scheme of Bressan, Buffa, Kushova and Vázquez."""
