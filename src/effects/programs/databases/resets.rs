//! The commands of frameworks, migration tools and admin programs that empty or rebuild a database.

use super::damage::{DatabaseHarm, Extent, names_test_database};
use super::{code, laravel, migrations};
use crate::effects::args::Syntax;
use crate::effects::programs::call::{ProgramCall, has_part, is_for_tests};
use crate::effects::programs::subcommands::from_subcommand;
use crate::effects::programs::verbs;
use crate::model::word_list::listed;
use crate::shell::Interpreter;
use crate::sys::paths::file_name;

const PG_RESTORE: Syntax = Syntax::new("d:f:F:h:I:j:L:n:N:p:P:S:t:T:U:", "dbname=");
/// It loads `db/schema.rb`, which drops each table before it creates it.
const RAILS_SETUP: &str = "not -n|-T|-D|--tasks|--describe; not generate|g; .. db:setup|db:setup:*";

/// The uses of `program` that lose all data, as patterns for `verbs::matches`. Undoing the latest
/// migration is everyday work, so only undoing all of them is listed.
#[rustfmt::skip]
fn reset_patterns(program: &str) -> Option<&'static str> {
    Some(match program {
        "prisma" => "migrate reset; db push --force-reset|--accept-data-loss",
        "drizzle-kit" => "push|push:* --force",
        "sequelize" | "sequelize-cli" => "db:drop|db:migrate:undo:all|db:seed:undo:all",
        "typeorm" | "typeorm-ts-node-commonjs" | "typeorm-ts-node-esm" => "schema:drop",
        "mikro-orm" => "migration:fresh; schema:drop|schema:fresh -r|--run; migration:down -t=0|--to=0",
        "knex" => "migrate:rollback --all",
        "ace" => "migration:fresh|migration:refresh|migration:reset|db:wipe|db:truncate; migration:rollback --batch=0",
        "rails" | "rake" => "not -n|-T|-D|--tasks|--describe; not generate|g; .. db:drop|db:drop:*|db:reset\
            |db:reset:*|db:purge|db:purge:*|db:truncate_all|db:migrate:reset|db:schema:load|db:structure:load\
            |db:migrate:reset:*|db:schema:load:*|db:fixtures:load|db:seed:replant; .. db:migrate .. VERSION=0",
        "manage.py" | "django-admin" | "django" => "flush|reset_db|reset_schema; not --fake|--plan; migrate * zero",
        "alembic" => "not --sql; downgrade base|*@base",
        "flask" => "not --sql; db downgrade base|*@base",
        "artisan" => "not migrate:refresh --step=1; migrate:fresh|migrate:refresh|migrate:reset|db:wipe",
        // Without `--force`, Doctrine's drops only print a warning.
        "console" | "symfony" => "not --dump-sql|--append; .. doctrine:fixtures:load|d:f:l; \
            .. doctrine:database:drop|doctrine:schema:drop|d:d:d|d:s:d -f|--force; \
            .. doctrine:migrations:migrate|d:m:m first|0",
        "wp" => "db reset|drop|clean; site empty",
        "drush" => "not --simulate; si|sin; @* si|sin; \
            .. sql-drop|sql:drop|sql-create|sql:create|sql-sync|sql:sync|site-install|site:install",
        "mix" => ".. ecto.drop|ecto.reset|ash.reset; ecto.rollback --all",
        "dotnet" => "ef database drop; ef database update 0",
        "dotnet-ef" => "database drop; database update 0",
        "flyway" => ".. clean",
        "liquibase" => ".. drop-all|dropAll",
        "mvn" | "mvnw" => ".. flyway:clean|*:flyway-maven-plugin:clean|liquibase:dropAll",
        "gradle" | "gradlew" => "not -m; .. *flywayClean|dropAll|*:dropAll",
        "diesel" => "database|db reset|drop; migration revert|redo -a|--all",
        "sqlx" => "database|db reset|drop; migrate|mig revert --target-version=0",
        "cargo" => "sqlx database|db reset|drop; sqlx migrate|mig revert --target-version=0",
        "sea-orm-cli" => "migrate fresh|refresh|reset",
        "migrate" => "drop; not down *; down",
        "goose" => "not session|run; not .. create; .. reset; .. down-to 0",
        "dbmate" => "drop",
        "atlas" => "schema clean",
        "netlify" | "ntl" => "db|database reset",
        "supabase" => "db reset",
        "heroku" => "pg:reset|pg:copy|pg:backups:restore; pg:backups restore",
        "firebase" | "firebase-tools" => "database:remove|firestore:bulkdelete; database:set /; \
            firestore:delete -r|--recursive|--shallow|--all-collections",
        "mysqladmin" | "mariadb-admin" => ".. drop",
        "mysqlimport" | "mariadb-import" => "-d|--delete",
        "sqlite-utils" => "drop-table; insert --truncate",
        "pg_dropcluster" => "*",
        "pg_restore" => "-c|--clean -d|--dbname",
        "mongorestore" | "mongoimport" => "not --dryRun; --drop",
        "neo4j-admin" => "not --info; database load|restore|import --overwrite-destination; load|restore|import --force",
        "influx" => "bucket delete; delete; restore --full",
        "influxdb3" => "delete database|table",
        // The prefix is `/` or empty.
        "etcdctl" => "del --from-key; del /| --prefix",
        _ => return None,
    })
}

pub fn damage(call: ProgramCall<'_>) -> Option<DatabaseHarm> {
    let call = framework_script(call).unwrap_or(call);
    let damage = match call.program {
        "npm" | "pnpm" | "yarn" | "bun" | "make" | "just" | "task" | "composer" => {
            project_task(call)?
        }
        // These two are run all day, and their first argument is enough to rule them out.
        "cargo" | "dotnet" if !listed("sqlx ef", &call.args.first()?.text) => return None,
        "prisma" if agrees_to_reset(call) => DatabaseHarm::new(
            Extent::Rows,
            "answer Prisma's question whether to reset the database, unread",
        ),
        "prisma" if uses_real_shadow_database(call) => DatabaseHarm::new(
            Extent::Rows,
            "empty the database that is given as the shadow database",
        ),
        program if resets(call, reset_patterns(program)?) => {
            DatabaseHarm::new(Extent::Rows, "empty or rebuild the database, losing all of its data")
        }
        "rails" | "rake" if verbs::matches(call, RAILS_SETUP) => DatabaseHarm {
            instead: "`rails db:prepare` sets up a new database, and keeps the data of an old one.",
            ..DatabaseHarm::new(
                Extent::Rows,
                "load the schema, which empties each table that exists",
            )
        },
        _ => console(call).or_else(|| migrations::damage(call))?,
    };
    if !is_test_environment(call) {
        return Some(damage);
    }
    match laravel::why_named_environment_is_ignored(call) {
        Some(cause) => Some(DatabaseHarm { harm: format!("{} ({cause})", damage.harm), ..damage }),
        None => Some(damage.disposable_if(true)),
    }
}

fn resets(call: ProgramCall<'_>, patterns: &'static str) -> bool {
    let row = verbs::row(patterns, "");
    let row = match call.program {
        "pg_restore" => row.with_syntax(PG_RESTORE).abbreviated(),
        "mysqlimport" | "mariadb-import" => {
            row.with_syntax(Syntax::new("c:h:P:S:u:p::", "")).abbreviated()
        }
        "gradle" | "gradlew" => row.with_syntax(Syntax::new("x:D:P:p:I:g:", "exclude-task=")),
        "migrate" => row.single_dash(),
        _ => row,
    };
    row.matches(call)
}

/// These commands ask before they lose data.
fn agrees_to_reset(call: ProgramCall<'_>) -> bool {
    let is_answered =
        call.script.input_of(call.id).is_some_and(|input| input.starts_with(['y', 'Y']))
            || call.earlier().any(|(_, earlier)| {
                earlier.program() == "yes" && earlier.pipeline == call.command.pipeline
            });
    is_answered && verbs::matches(call, "db push; migrate dev")
}

/// Prisma resets its shadow database, so one that is not named for that use loses its data.
fn uses_real_shadow_database(call: ProgramCall<'_>) -> bool {
    let args = Syntax::new("", "shadow-database-url=").parse(call.args);
    let Some(url) = args.value("--shadow-database-url") else { return false };
    !has_part(url.text, "shadow") && !names_test_database(url.text) && !verbs::is_idle(call, &args)
}

/// Turns `php artisan …` into a call of `artisan`, and likewise for other frameworks.
pub fn framework_script(call: ProgramCall<'_>) -> Option<ProgramCall<'_>> {
    Interpreter::of(call.program)?;
    // A word with `=` is an option's value, as in `php -d memory_limit=1G artisan`.
    let index = call.texts().position(|word| !word.starts_with('-') && !word.contains('='))?;
    let program = file_name(&call.args[index].text);
    if !listed("artisan console manage.py rails rake ace", program) {
        return None;
    }
    Some(ProgramCall { program, args: &call.args[index + 1..], ..call })
}

/// A project's own script or target, going by its name: `npm run db:reset`.
fn project_task(call: ProgramCall<'_>) -> Option<DatabaseHarm> {
    let words = from_subcommand(call.program, call.args).iter().map(|word| word.text.as_str());
    let name = words.take(2).find(|word| !listed("run run-script", word))?;
    let is_named_for_reset = has_part(name, "db database prisma migrate")
        && has_part(name, "reset drop wipe nuke fresh truncate flush destroy")
        && !has_part(name, "help check generate types cache dry");
    if !is_named_for_reset || is_dry_run(call) {
        return None;
    }
    let damage =
        DatabaseHarm::new(Extent::Rows, "run a script that is named for resetting the database");
    Some(damage.disposable_if(is_for_tests(name)))
}

fn is_dry_run(call: ProgramCall<'_>) -> bool {
    let args = Syntax::FLAGS.parse(call.args);
    verbs::is_idle(call, &args) || (call.program == "make" && args.has("-n"))
}

/// Code that is given to a framework's console, in an argument or on standard input.
fn console(call: ProgramCall<'_>) -> Option<DatabaseHarm> {
    let language = match call.program {
        "rails" => Interpreter::Ruby,
        "manage.py" | "django-admin" | "flask" => Interpreter::Python,
        "artisan" => Interpreter::Php,
        _ => return None,
    };
    if !verbs::matches(call, "runner|r|console|c|shell|shell_plus|tinker") {
        return None;
    }
    let input = call.script.input_of(call.id);
    call.texts().chain(input.as_deref()).find_map(|text| code::console_damage(text, language))
}

/// Whether the line names an environment or a database, and each one that it names is for tests.
fn is_test_environment(call: ProgramCall<'_>) -> bool {
    let mut names = named_in_options(call);
    names.extend(named_in_operands(call));
    names.extend(named_in_variables(call));
    names.extend(dotenv_files(call));
    !names.is_empty() && names.into_iter().all(names_test_database)
}

#[rustfmt::skip]
fn named_in_options(call: ProgramCall<'_>) -> Vec<&str> {
    const USUAL: Syntax = Syntax::new("e:d:", "env= environment= settings= database= dbname= db= database-url=");
    const USUAL_OPTIONS: &str = "-e -d --env --environment --settings --database --dbname --db --database-url";
    let (syntax, options) = match call.program {
        "migrate" => (USUAL.single_dash(), USUAL_OPTIONS),
        "pg_restore" => (PG_RESTORE, "-d --dbname"),
        // For these, `-d` names the folder of migrations, or no database at all.
        "dbmate" => (Syntax::new("e:u:d:", "env= url= env-file="), "-e -u --env --url --env-file"),
        "sea-orm-cli" => (Syntax::new("u:d:", "database-url="), "-u --database-url"),
        "mysqlimport" | "mariadb-import" => return Vec::new(),
        "sqlx" | "cargo" => (Syntax::new("D:", "database-url="), "-D --database-url"),
        "atlas" => (Syntax::new("u:", "env= url="), "-u --env --url"),
        "flyway" | "liquibase" => (Syntax::new("", "url= environment=").single_dash(), "--url --environment"),
        "supabase" => (Syntax::new("", "db-url="), "--db-url"),
        "mongorestore" | "mongoimport" => (Syntax::new("d:h:u:p:c:", "db= uri="), "-d --db --uri"),
        "influx" => (Syntax::new("b:n:", "bucket= name="), "-b -n --bucket --name"),
        _ => (USUAL, USUAL_OPTIONS),
    };
    syntax.parse(call.args).values(options).map(|value| value.text).collect()
}

/// The databases in `mysqladmin drop NAME` and `goose DRIVER ADDRESS reset`.
fn named_in_operands(call: ProgramCall<'_>) -> impl Iterator<Item = &str> {
    let words_before = match call.program {
        "mysqladmin" | "mariadb-admin" => "drop",
        "goose" => "postgres mysql sqlite3 mssql redshift tidb clickhouse",
        _ => "",
    };
    let pairs = call
        .args
        .windows(2)
        .filter(move |pair| !words_before.is_empty() && listed(words_before, &pair[0].text));
    pairs.map(|pair| pair[1].text.as_str())
}

/// Variables may be set before the command, or as in `rake db:drop RAILS_ENV=test` after it.
fn named_in_variables(call: ProgramCall<'_>) -> impl Iterator<Item = &str> {
    const VARIABLES: &str = "RAILS_ENV RACK_ENV MIX_ENV NODE_ENV APP_ENV DJANGO_SETTINGS_MODULE DATABASE_URL GOOSE_DBSTRING";
    let before = call.command.env.iter().map(|(name, value)| (name.as_str(), value.text.as_str()));
    let after = call.texts().filter_map(|word| word.split_once('='));
    before.chain(after).filter(|(name, _)| listed(VARIABLES, name)).map(|(_, value)| value)
}

/// The `.env.test` of `dotenv -e .env.test -- prisma …`.
fn dotenv_files(call: ProgramCall<'_>) -> impl Iterator<Item = &str> {
    const MAX_ARGS_SEARCHED: usize = 4;
    call.script
        .wrappers(call.id)
        .filter(|wrapper| wrapper.program().starts_with("dotenv"))
        .flat_map(|wrapper| wrapper.args().iter().take(MAX_ARGS_SEARCHED))
        .map(|word| word.text.as_str())
        .filter(|word| word.contains(".env"))
}
