-- PostgreSQL's image runs this once, on an empty volume. The server gets a user that is no superuser.
\getenv password POSTGRES_PASSWORD
CREATE ROLE corpusgate LOGIN PASSWORD :'password';
CREATE DATABASE corpusgate OWNER corpusgate;
-- The image gave the superuser the same password. Without one, it can connect only from inside the container.
ALTER ROLE postgres PASSWORD NULL;
