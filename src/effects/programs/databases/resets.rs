//! The commands of frameworks, migration tools and admin programs that empty or rebuild a database.

use super::clients::names_test_database;
use super::{Damage, code};
use crate::effects::args::Syntax;
use crate::effects::programs::call::{Call, file_name, has_part, is_for_tests, listed};
use crate::effects::programs::subcommands::from_subcommand;
use crate::effects::programs::verbs;
use crate::shell::Interpreter;

/// Undoing the latest migration is everyday work, so only undoing all of them is listed.
#[rustfmt::skip]
fn table(program: &str) -> Option<&'static str> {
    Some(match program {
        "prisma" => "migrate reset; db push --force-reset|--accept-data-loss",
        "drizzle-kit" => "push|push:* --force",
        "sequelize" | "sequelize-cli" => "db:drop|db:migrate:undo:all",
        "typeorm" | "typeorm-ts-node-commonjs" | "typeorm-ts-node-esm" => "schema:drop",
        "mikro-orm" => "migration:fresh; schema:drop|schema:fresh -r|--run",
        "knex" => "migrate:rollback --all",
        "ace" => "migration:fresh|migration:refresh|migration:reset|db:wipe|db:truncate",
        "rails" | "rake" => "not -T|-D|--tasks|--describe; not generate|g; .. db:drop|db:drop:*|db:reset\
            |db:reset:*|db:purge|db:purge:*|db:truncate_all|db:migrate:reset|db:schema:load|db:structure:load\
            |db:seed:replant; .. db:migrate .. VERSION=0",
        "manage.py" | "django-admin" | "django" => "flush|reset_db|reset_schema; not --fake|--plan; migrate * zero",
        "alembic" => "not --sql; downgrade base",
        "flask" => "not --sql; db downgrade base",
        "artisan" => "migrate:fresh|migrate:refresh|migrate:reset|db:wipe",
        "console" | "symfony" => "not --dump-sql|--append; .. doctrine:database:drop|doctrine:schema:drop\
            |doctrine:fixtures:load|d:d:d|d:s:d|d:f:l",
        "wp" => "db reset|drop|clean; site empty",
        "drush" => "sql-drop|sql:drop|site-install|site:install|si",
        "mix" => ".. ecto.drop|ecto.reset|ash.reset; ecto.rollback --all",
        "dotnet" => "ef database drop; ef database update 0",
        "dotnet-ef" => "database drop; database update 0",
        "flyway" => ".. clean",
        "liquibase" => ".. drop-all|dropAll",
        "mvn" | "mvnw" => ".. flyway:clean|liquibase:dropAll",
        "gradle" | "gradlew" => ".. *flywayClean|dropAll",
        "diesel" | "sqlx" => "database|db reset|drop; migration revert|redo -a|--all",
        "cargo" => "sqlx database|db reset|drop",
        "sea-orm-cli" => "migrate fresh|refresh|reset",
        "migrate" => "drop; not down *; down",
        "goose" => "not session|run; .. reset; .. down-to 0",
        "dbmate" => "drop",
        "atlas" => "schema clean",
        "supabase" => "db reset",
        "heroku" => "pg:reset|pg:backups:restore",
        "firebase" | "firebase-tools" => "database:remove; firestore:delete -r|--recursive|--all-collections",
        "mysqladmin" | "mariadb-admin" => ".. drop",
        "sqlite-utils" => "drop-table",
        "pg_dropcluster" => "*",
        "pg_restore" => "-c|--clean -d|--dbname",
        "mongorestore" | "mongoimport" => "not --dryRun; --drop",
        "influx" => "bucket delete",
        "etcdctl" => "del --from-key; del / --prefix",
        _ => return None,
    })
}

pub fn damage(call: Call<'_>) -> Option<Damage> {
    let call = script_of(call).unwrap_or(call);
    let damage = match call.program {
        "npm" | "pnpm" | "yarn" | "bun" | "make" | "just" | "task" | "composer" => task(call)?,
        // These are run all day, and one word rules them out.
        "cargo" | "dotnet" if !listed("sqlx ef", &call.args.first()?.text) => return None,
        program if verbs::matches(call, table(program)?) => {
            Damage::wipe("empty or rebuild the database, losing all of its data")
        }
        _ => console(call)?,
    };
    Some(damage.disposable_if(is_test_environment(call)))
}

/// `php artisan …` as a call of `artisan`.
fn script_of(call: Call<'_>) -> Option<Call<'_>> {
    (call.program == "sail" || Interpreter::of(call.program).is_some()).then_some(())?;
    let is_script = |text: &str| !text.starts_with('-') && !text.contains('=');
    let at = call.texts().position(is_script)?;
    let program = file_name(&call.args[at].text);
    let known = listed("artisan console manage.py rails rake ace", program);
    known.then(|| Call { program, args: &call.args[at + 1..], ..call })
}

/// A project's own script, going by its name: `npm run db:reset`.
fn task(call: Call<'_>) -> Option<Damage> {
    let words = from_subcommand(call.program, call.args).iter().map(|word| word.text.as_str());
    let name = words.take(2).find(|word| !listed("run run-script", word))?;
    let resets = has_part(name, "db database prisma migrate")
        && has_part(name, "reset drop wipe nuke fresh truncate flush destroy")
        && !has_part(name, "help check generate types cache dry");
    let is_dry = || call.program == "make" && Syntax::FLAGS.parse(call.args).has("-n");
    (resets && verbs::matches(call, "..") && !is_dry()).then(|| {
        Damage::wipe("run a script that is named for resetting the database")
            .disposable_if(is_for_tests(name))
    })
}

/// Code given to a framework's console.
fn console(call: Call<'_>) -> Option<Damage> {
    let opens = listed("rails manage.py django-admin artisan flask", call.program)
        && verbs::matches(call, "runner|r|console|c|shell|shell_plus|tinker");
    let input = opens.then(|| call.script.input_of(call.id))?;
    call.texts().chain(input.as_deref()).find_map(code::console)
}

fn is_test_environment(call: Call<'_>) -> bool {
    let args =
        Syntax::new("e:d:", "env= environment= settings= database= dbname=").parse(call.args);
    let options =
        args.values("-e -d --env --environment --settings --database --dbname").map(|it| it.text);
    let set = call.command.env.iter().map(|(name, value)| (name.as_str(), value.text.as_str()));
    let variables = set.chain(call.texts().filter_map(|word| word.split_once('=')));
    let names = "RAILS_ENV RACK_ENV MIX_ENV NODE_ENV APP_ENV DJANGO_SETTINGS_MODULE DATABASE_URL";
    let values = variables.filter(|(name, _)| listed(names, name)).map(|(_, value)| value);
    // `dotenv -e .env.test -- prisma …`.
    let wrappers = call.script.wrappers(call.id).filter(|it| it.program().starts_with("dotenv"));
    let files = wrappers.flat_map(|it| it.args().iter().take(4)).map(|word| word.text.as_str());
    let mut signs = options.chain(values).chain(files.filter(|it| it.contains(".env"))).peekable();
    signs.peek().is_some() && signs.all(names_test_database)
}
