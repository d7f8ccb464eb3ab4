-- What moved in each incident, and what to check.
FROM diagnoses
